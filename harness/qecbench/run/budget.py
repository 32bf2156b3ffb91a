"""How much of a result to run, and which part of it this process runs."""

import math
import numbers
import re
from dataclasses import dataclass, replace
from typing import Any, Self, get_args

from qecbench.errors import InputError, unknown
from qecbench.limits import DEFAULT_ERRORS, DEFAULT_SECONDS, DEFAULT_SHOTS, SHOT_CAP
from qecbench.results.row import Score


@dataclass(frozen=True)
class Budget:
    """`chunk` runs that one chunk alone. `counts_given` is false if both counts are defaults."""

    shots: int
    max_errors: int | None = None
    score: Score = "full"
    max_seconds: float = math.inf
    chunk: int | None = None
    counts_given: bool = True

    @classmethod
    def of(
        cls,
        shots: Any = None,
        max_errors: Any = None,
        score: Any = "full",
        max_seconds: Any = None,
        chunk: Any = None,
    ) -> Self:
        """From what a user gave, with the defaults for what they left out."""
        if score not in get_args(Score):
            raise unknown("score", str(score), get_args(Score))
        shots = None if shots is None else whole(shots, "shots", 1)
        errors = None if max_errors is None else whole(max_errors, "max errors", 1)
        seconds = None if max_seconds is None else positive(max_seconds, "max seconds")
        if chunk is not None:
            return cls(shots or 2**63, None, score, math.inf, whole(chunk, "the chunk", 0, 2**40))
        if shots is not None:
            return cls(shots, errors, score, seconds or math.inf)
        if errors is not None:
            return cls(SHOT_CAP, errors, score, seconds or DEFAULT_SECONDS)
        return cls(DEFAULT_SHOTS, DEFAULT_ERRORS, score, seconds or DEFAULT_SECONDS, None, False)

    def at(self, available: int | None) -> Self:
        """For a point that has only so many shots. By default, all of them are run."""
        if available is None or self.counts_given:
            return self
        return replace(self, shots=available, max_errors=None)


@dataclass(frozen=True)
class Shard:
    """One of `count` shares, numbered from 0."""

    number: int = 0
    count: int = 1

    @classmethod
    def of(cls, text: Any) -> Self:
        """From `i/N`. Both 0/N and N/N are the first, so arrays may count from 0 or from 1."""
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", str(text))
        number, count = map(int, match.groups()) if match else (0, 0)
        if not count or number > count:
            raise InputError(f"a shard is i/N, with i from 1 to N or from 0 to N − 1, not {text!r}")
        return cls(number % count, count)


def whole(value: Any, what: str, low: int, high: int = 2**63) -> int:
    exact = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not exact or isinstance(value, bool) or value < low:
        raise InputError(f"{what} must be a whole number of at least {low}, not {value!r}")
    if value > high:
        raise InputError(f"{what} is over the limit of {high:,}")
    return int(value)


def positive(value: Any, what: str) -> float:
    """A number above zero. Infinity stands for no limit."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) > 0:
        raise InputError(f"{what} must be a number above 0, not {value!r}")
    return float(value)
