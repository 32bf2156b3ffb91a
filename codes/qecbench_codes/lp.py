"""Lifted products of quasi-cyclic codes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import qecbench
from qecbench import Member, parameter
from qecbench_codes.known import find_member, member_code

ROWS = 3
# The base matrix's columns; then l, a and b, where its entry (i, j) is x**(b**i * a**j mod l)
KNOWN = {
    Member("1054", 1054, 140, None, 8): (5, 31, 2, 5),
    Member("2074", 2074, 260, None, 8, stand_in=True): (5, 61, 9, 13),
    Member("6154", 6154, 740, None, 8, stand_in=True): (5, 181, 42, 48),
    Member("925", 925, 49, None, 7, stand_in=True): (4, 37, 6, 10),
    Member("1825", 1825, 85, None, 7, stand_in=True): (4, 73, 27, 8),
    Member("3925", 3925, 169, None, 7, stand_in=True): (4, 157, 28, 12),
}


@dataclass(frozen=True)
class LiftedProduct:
    """Lifted products, of rates that tend to 0.118 and 0.04.

    The longer codes of Kuo and Ouyang are random and unpublished, so all but lp:1054 stand in for
    theirs.
    """

    name: ClassVar[str] = "lp"
    defaults: ClassVar[tuple[str, ...]] = ("1054",)
    members: ClassVar[tuple[Member, ...]] = tuple(KNOWN)
    n: int = parameter(help="the length of a known member")

    def __post_init__(self) -> None:
        find_member(KNOWN, self.n)

    def build(self) -> qecbench.Code:
        import numpy as np

        from qecbench_codes.algebra import lift

        member = find_member(KNOWN, self.n)
        columns, size, a, b = KNOWN[member]
        powers = np.array([[b**i * a**j % size for j in range(columns)] for i in range(ROWS)])
        # Exponents go through the Kronecker products raised by one, so that 0 is a zero block.
        base, conjugate = powers + 1, -powers.T % size + 1
        by_row, by_column = np.eye(ROWS, dtype=int), np.eye(columns, dtype=int)
        hx = np.hstack([np.kron(base, by_column), np.kron(by_row, conjugate)])
        hz = np.hstack([np.kron(by_column, base), np.kron(conjugate, by_row)])
        return member_code(member, lift(hx - 1, size), lift(hz - 1, size))
