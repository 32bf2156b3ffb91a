"""Text as numbered lines of cells, whatever separates them."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qecbench import InputError

# A spreadsheet's #N/A or #REF! is a bad cell. As a comment, it would drop its row in silence.
_COMMENT = re.compile(r"(#(?!N/A|[A-Z][A-Z/0]+[!?])|//|%|```).*")
_DECORATION = str.maketrans("\"'[](){}|:\u200b", " " * 11)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=0+\b)")
_GAP = re.compile(r"[,;] *[,;]|\t *\t *[^\s]")


class Line(NamedTuple):
    number: int
    cells: list[str]
    has_gap: bool  # whether a cell between two others is empty

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.number}: {problem}")


def split_lines(text: str, start: int = 0) -> list[Line]:
    """The lines from `start` on that hold anything but comments and separators."""
    lines = []
    for number, raw in enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1):
        line = _COMMENT.sub("", raw).translate(_DECORATION).strip().strip(",; ")
        if ";" in line or "\t" in line:
            line = _DECIMAL_COMMA.sub(".", line)
        if cells := line.replace(",", " ").replace(";", " ").split():
            lines.append(Line(number, cells, bool(_GAP.search(line))))
    if not lines:
        raise InputError("the file holds no data")
    return lines


def without_titles(lines: Sequence[Line], is_title: Callable[[Line], bool]) -> Sequence[Line]:
    for first, line in enumerate(lines):
        if line.cells[0].startswith("#") or not is_title(line):
            return lines[first:]
    raise lines[0].error(f"expected a matrix or Pauli strings, not {shown(lines[0].cells[0])}")


def number(cell: str) -> float | None:
    try:
        return float({"true": "1", "false": "0"}.get(cell.lower(), cell))
    except ValueError:
        return None


def integers(line: Line) -> list[int]:
    values = []
    for cell in line.cells:
        value = number(cell)
        if value is None or not value.is_integer() or not 0 <= value < 2**62:
            raise line.error(f"expected a whole number, not {shown(cell)}")
        values.append(int(value))
    return values


def check_same_length(lines: Sequence[Line], lengths: Sequence[int]) -> None:
    for line, length in zip(lines, lengths, strict=True):
        if length != lengths[0]:
            first = f"line {lines[0].number} has {lengths[0]}"
            raise line.error(f"ragged or truncated: this row has {length} entries, but {first}")


def shown(cell: str) -> str:
    return repr(cell if len(cell) <= 30 else cell[:30] + "…")
