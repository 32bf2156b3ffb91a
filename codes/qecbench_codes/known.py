"""Families whose members are picked from a table by their length."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import qecbench
from qecbench import InputError, Member


def find_member(members: Iterable[Member], n: int | None, k: int | None = None) -> Member:
    """The first member of length `n` and, if it is given, dimension `k`."""
    for member in members:
        if member.n == n and k in (None, member.k):
            return member
    wanted = f"n = {n}" + ("" if k is None else f" and k = {k}")
    known = "; ".join(member.settings for member in members)
    raise InputError(f"no known member has {wanted}; choose from: {known}")


def member_code(member: Member | None, hx: Any, hz: Any, **about: Any) -> qecbench.Code:
    """The CSS code, with what the table knows of it."""
    if member is not None:
        about |= {"distance": member.distance, "stand_in": member.stand_in}
    return qecbench.Code.from_css(hx, hz, **about)
