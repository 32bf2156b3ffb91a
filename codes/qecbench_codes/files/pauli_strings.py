"""Pauli strings, one to a line: `XZZXI`, `+X_Z`. Signs do not bear on decoding."""

import re
from collections.abc import Sequence

from qecbench import check_size
from qecbench_codes.files.contents import Symplectic
from qecbench_codes.files.lines import Line, check_same_length, shown, without_titles
from qecbench_codes.paulis import symplectic

SIGNS = "+-−"
_PAULIS = re.compile(r"[IXYZ_]+")


def recognizes(lines: Sequence[Line]) -> bool:
    """More lines of Paulis than of numbers: either kind may have a title like the other."""
    paulis = sum(bool(_PAULIS.fullmatch(line.cells[-1].upper().lstrip(SIGNS))) for line in lines)
    return paulis > sum(
        line.cells[0][0].isdigit() and line.cells[-1][0].isdigit() for line in lines
    )


def read(lines: Sequence[Line]) -> Symplectic:
    lines = without_titles(lines, _is_title)
    labelled = all(len(line.cells) > 1 and re.search(r"\d", line.cells[0]) for line in lines)
    rows = [_string(line, line.cells[labelled:]) for line in lines]
    check_same_length(lines, [len(row) for row in rows])
    check_size(len(rows[0]), len(rows))
    checks = ([(m[0], m.start()) for m in re.finditer("[XYZ]", row)] for row in rows)
    return Symplectic(symplectic(checks, len(rows[0])))


def _is_title(line: Line) -> bool:
    """Words, not a string with a slip in it: to skip that would lose a check in silence."""
    cells = (
        line.cells[1:] if len(line.cells) > 1 and re.search(r"\d", line.cells[0]) else line.cells
    )
    text = "".join(cells).upper().lstrip(SIGNS)
    return 2 * sum(letter in "IXYZ_" for letter in text) <= len(text)


def _string(line: Line, cells: Sequence[str]) -> str:
    parts = " ".join(cells).upper().lstrip(SIGNS).split()
    if not _PAULIS.fullmatch(text := "".join(parts)):
        raise line.error(f"expected only I, X, Y, Z and _, not {shown(' '.join(cells))}")
    if line.has_gap:
        raise line.error("a cell is empty; write I there")
    if 1 < len(parts) < len(text):
        raise line.error("put one Pauli string on each line, with no gaps in it")
    return text
