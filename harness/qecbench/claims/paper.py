"""A paper as data: its claims, and its figures."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, Self, TypeAlias

from qecbench.claims.runs import Part, Run
from qecbench.errors import InputError
from qecbench.results.row import Row

if TYPE_CHECKING:
    from qecbench.claims.lab import Lab

Judgement = Literal["reproduced", "differs", "undecided"]
# From a row to a count of events, and the trials that it is out of.
Counts: TypeAlias = Callable[[Row], tuple[int, int]]


class Measured(NamedTuple):
    """A value, if there is one, and its 95% interval."""

    value: float | None
    low: float = -math.inf
    high: float = math.inf
    note: str | None = None


Measure: TypeAlias = "Callable[[Lab], Measured]"


@dataclass(frozen=True)
class Published:
    """The paper's figure, and the range of true values that would bear it out."""

    value: float
    low: float
    high: float

    def __post_init__(self) -> None:
        if not self.low <= self.value <= self.high or math.isinf(self.value):
            raise InputError(f"a published value must be finite and within its range: {self}")

    @classmethod
    def within(cls, value: float, tolerance: float) -> Self:
        return cls(value, value - tolerance, value + tolerance)

    @classmethod
    def factor(cls, value: float, times: float) -> Self:
        return cls(value, value / times, value * times)

    @classmethod
    def at_most(cls, value: float, times: float = 1) -> Self:
        return cls(value, -math.inf, value * times)

    @classmethod
    def at_least(cls, value: float) -> Self:
        return cls(value, value, math.inf)


def judge(published: Published, measured: Measured) -> Judgement:
    """The whole interval must lie inside the range, or outside it."""
    if published.low <= measured.low and measured.high <= published.high:
        return "reproduced"
    outside = measured.low > published.high or measured.high < published.low
    return "differs" if outside else "undecided"


@dataclass(frozen=True)
class Claim:
    """`source` is the figure, table or section. `cause` is shown only if the claim differs."""

    text: str
    source: str
    published: Published
    measure: Measure
    cause: str | None = None


@dataclass(frozen=True)
class Figure:
    """A curve against p for each code and decoder.

    `y` is a numeric field of the rows, or a function from a row to a count and the trials that it
    is out of. The default is the failure rate.
    """

    title: str
    results: Sequence[Run | Part]
    y: str | Counts | None = None
    y_label: str | None = None


@dataclass(frozen=True)
class Paper:
    """`name` is what `bench reproduce` takes, and `citation` gives the authors and the title."""

    name: str
    citation: str
    claims: Sequence[Claim]
    figures: Sequence[Figure] = ()
