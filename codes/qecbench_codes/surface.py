"""The rotated surface code."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import qecbench
from qecbench import Member, check_size, parameter
from qecbench_codes.paulis import Check, symplectic


@dataclass(frozen=True)
class Surface:
    """The rotated surface code, [[d², 1, d]]."""

    name: ClassVar[str] = "surface"
    defaults: ClassVar[tuple[str, ...]] = ("3", "5", "7")
    members: ClassVar[tuple[Member, ...]] = tuple(Member(str(d), d * d, 1, d, 4) for d in (3, 5, 7))
    size: int = parameter(help="d", low=2)

    def __post_init__(self) -> None:
        check_size(self.size**2)

    def build(self) -> qecbench.Code:
        d = self.size
        inner, with_border = range(d - 1), range(-1, d)
        # X faces also hang over the top and bottom of the grid, and Z faces over its sides.
        checks = [self._face("X", i, j) for i in with_border for j in inner if (i + j) % 2 == 0]
        checks += [self._face("Z", i, j) for i in inner for j in with_border if (i + j) % 2]
        return qecbench.Code(symplectic(checks, d * d), distance=d, family="topological")

    def _face(self, pauli: str, i: int, j: int) -> Check:
        d = self.size
        corners = [(row, column) for row in (i, i + 1) for column in (j, j + 1)]
        return [(pauli, row * d + col) for row, col in corners if 0 <= row < d and 0 <= col < d]
