"""The rotated surface code."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import qecbench
from qecbench import Member, check_size, parameter
from qecbench_codes.paulis import FACE_LAYERS, schedule, symplectic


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
        faces = [("X", i, j) for i in with_border for j in inner if (i + j) % 2 == 0]
        faces += [("Z", i, j) for i in inner for j in with_border if (i + j) % 2]
        checks, layers = [], []
        for pauli, i, j in faces:
            corners = self._corners(i, j)
            checks.append([(pauli, qubit) for qubit in corners.values()])
            layers.append([FACE_LAYERS[pauli][corner] for corner in corners])
        matrix, gates = symplectic(checks, d * d), schedule(checks, layers)
        return qecbench.Code(matrix, distance=d, family="topological", schedule=gates)

    def _corners(self, i: int, j: int) -> dict[int, int]:
        """The qubits at those of a face's corners, NW, NE, SW and SE, that are on the grid."""
        d = self.size
        corners = enumerate((row, column) for row in (i, i + 1) for column in (j, j + 1))
        return {k: row * d + col for k, (row, col) in corners if 0 <= row < d and 0 <= col < d}
