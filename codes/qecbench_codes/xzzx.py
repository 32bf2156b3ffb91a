"""The XZZX code on a torus."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import qecbench
from qecbench import Member, check_size, parameter
from qecbench_codes.paulis import symplectic, torus_faces


@dataclass(frozen=True)
class Xzzx:
    """The XZZX code on a torus: [[L², 1, L]] for odd L, [[L², 2, L]] for even L."""

    name: ClassVar[str] = "xzzx"
    defaults: ClassVar[tuple[str, ...]] = ("5", "7", "9")
    members: ClassVar[tuple[Member, ...]] = tuple(
        Member(str(d), d * d, 2 - d % 2, d, 4) for d in (5, 6, 7, 9)
    )
    size: int = parameter(help="L", low=2)

    def __post_init__(self) -> None:
        check_size(self.size**2)

    def build(self) -> qecbench.Code:
        checks = [zip("XZZX", corners, strict=True) for _, corners in torus_faces(self.size)]
        matrix = symplectic(checks, self.size**2)
        return qecbench.Code(matrix, distance=self.size, family="topological")
