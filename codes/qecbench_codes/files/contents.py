"""What a file can turn out to hold."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from qecbench import check_size


@dataclass(frozen=True)
class Binary:
    """One matrix, whose meaning the file does not give."""

    matrix: Any


@dataclass(frozen=True)
class Symplectic:
    matrix: Any


@dataclass(frozen=True)
class Css:
    hx: Any
    hz: Any


Contents: TypeAlias = Binary | Symplectic | Css


def check_shape(rows: int, columns: int) -> None:
    """Refuse a promised shape that is over the limit even if two columns make a qubit."""
    check_size(columns // 2, rows)
