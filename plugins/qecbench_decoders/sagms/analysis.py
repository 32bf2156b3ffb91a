"""The analysis of Cordova et al.: the gain that matches BP4, and the cost of a check."""

import math
from typing import NamedTuple

from qecbench import InputError

__all__ = ["Operations", "matching_scale", "operation_counts", "prior_llr"]


def prior_llr(p: float) -> float:
    """L₀ = ln((1 − p) / (p/3)), for depolarizing noise."""
    if not 0 < p < 1:
        raise InputError(f"p must be between 0 and 1, not {p!r}")
    return math.log(3 * (1 - p) / p)


def matching_scale(llr: float, check_weight: int) -> float:
    """α*(L₀, d_c), equation 9: the gain at which min-sum equals BP4 when all inputs are L₀."""
    _check_weight(check_weight)
    if not 0 < llr < 700:
        raise InputError(f"the LLR must be between 0 and 700, not {llr!r}")

    def phi(x: float) -> float:
        """−ln tanh(x/2), in a form that stays accurate where tanh rounds to 1."""
        return math.log1p(2 / math.expm1(x)) if x < 700 else 0.0

    return phi((check_weight - 1) * phi(llr)) / llr


class Operations(NamedTuple):
    additions: int
    multiplications: int
    comparisons: int
    transcendentals: int

    @property
    def cost(self) -> int:
        """Equation 15, in which a transcendental function counts as ten operations."""
        return self.additions + self.multiplications + self.comparisons + 10 * self.transcendentals


def operation_counts(decoder: str, check_weight: int) -> Operations:
    """Table I: the operations of one check update of `bp4`, `ms`, `sms` or `sagms`.

    The table has no row for `sms`; it is `ms` and one multiplication, as equation 15 implies.
    """
    _check_weight(d := check_weight)
    table = {
        "bp4": Operations(d - 2, d - 1, 0, 2 * d - 1),
        "ms": Operations(0, d - 1, d - 2, 0),
        "sms": Operations(0, d, d - 2, 0),
        "sagms": Operations(3, d + 1, d - 1, 0),
    }
    if decoder.lower() not in table:
        raise InputError(f"no counts for {decoder!r}; choose from: {', '.join(table)}")
    return table[decoder.lower()]


def _check_weight(weight: int) -> None:
    if not weight >= 2:
        raise InputError(f"the check weight must be at least 2, not {weight!r}")
