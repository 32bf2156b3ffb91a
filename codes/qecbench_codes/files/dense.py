"""A matrix written out in zeros and ones."""

import re
from collections.abc import Sequence

import numpy as np

from qecbench_codes.files.contents import Binary, check_shape
from qecbench_codes.files.lines import (
    Line,
    check_same_length,
    integers,
    number,
    shown,
    without_titles,
)

_BITS = re.compile(r"[01]+")


def read(lines: Sequence[Line]) -> Binary:
    lines = without_titles(lines, _is_title)
    promised = None
    if _is_shape(lines):
        promised = tuple(integers(lines[0]))
        check_shape(*promised)
        shape_line, lines = lines[0], lines[1:]
    elif len(lines) > 1 and _counts(lines[0].cells):  # column numbers
        lines = lines[1:]
    labels = [line.cells[0] for line in lines]
    labelled = _counts(labels) or all(_is_name(label) for label in labels)
    check_shape(len(lines), len(lines[0].cells) - labelled)
    rows = [_bits(line, line.cells[labelled:]) for line in lines]
    check_same_length(lines, [len(row) for row in rows])
    shape = len(rows), len(rows[0])
    if promised not in (None, shape):
        raise shape_line.error(f"it promises the shape {promised}, but {shape} follows; truncated?")
    return Binary(np.frombuffer("".join(rows).encode(), np.uint8).reshape(shape) - ord("0"))


def _is_title(line: Line) -> bool:
    """Words, not a row with a slip in it: to skip that would lose a check in silence."""
    if all(number(cell) is not None for cell in line.cells):
        return False
    bits = sum(number(cell) in (0, 1) for cell in line.cells)
    text = "".join(line.cells)
    return 2 * bits < len(line.cells) and 3 * (text.count("0") + text.count("1")) < 2 * len(text)


def _is_shape(lines: Sequence[Line]) -> bool:
    if len(lines) < 2 or len(lines[0].cells) != 2 or len(lines[1].cells) == 2:
        return False
    return all(cell.isdecimal() for cell in lines[0].cells)


def _counts(cells: Sequence[str]) -> bool:
    """Whether these are 0, 1, 2… or 1, 2, 3…, which no row or column of bits is."""
    numbers = [number(cell) for cell in cells]
    return 2 in numbers and any(numbers == list(range(i, i + len(cells))) for i in (0, 1))


def _is_name(cell: str) -> bool:
    return cell[0].isalpha() and number(cell) is None


def _bits(line: Line, cells: Sequence[str]) -> str:
    if line.has_gap:
        raise line.error("a cell is empty; write 0 there")
    if _BITS.fullmatch(text := "".join(cells)):
        return text
    values = {cell: number(cell) for cell in dict.fromkeys(cells)}
    for cell, value in values.items():
        if value not in (0, 1):
            raise line.error(f"expected 0 or 1, not {shown(cell)}")
    return "".join("1" if values[cell] else "0" for cell in cells)
