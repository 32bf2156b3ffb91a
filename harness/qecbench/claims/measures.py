"""What a claim can be measured by. Each function takes runs, or parts of them from `Run.at`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from qecbench.claims.paper import Counts, Measure, Measured
from qecbench.claims.runs import Part, Run

if TYPE_CHECKING:
    from types import ModuleType

    from qecbench.analysis.findings import Method


def _estimates() -> ModuleType:
    """Listing the papers must not wait for SciPy."""
    from qecbench.claims import estimates

    return estimates


def rate(result: Run | Part, counts: Counts | None = None) -> Measure:
    """The failure rate of one result, a shot or a round; or the share that `counts` gives."""
    return lambda lab: _estimates().rate(lab.one(result).row, counts)


def ratio(first: Run | Part, second: Run | Part, counts: Counts | None = None) -> Measure:
    """The first's rate over the second's. Of several results, paired in order, the largest."""
    return lambda lab: _estimates().largest_ratio(lab.results(first), lab.results(second), counts)


def crossover(first: Run | Part, second: Run | Part) -> Measure:
    """The p above which the first curve fails more often than the second, and below which less."""
    return lambda lab: _estimates().crossover(lab.results(first), lab.results(second))


def slope(results: Run | Part) -> Measure:
    """The power of p by which the rate grows, from the first of two results to the second."""
    return lambda lab: _estimates().slope(*lab.results(results))


def threshold(
    results: Run | Part, method: Method = "scaling", counts: Counts | None = None
) -> Measure:
    """Of one decoder on a family of codes, as `bench threshold` fits it; or of `counts`."""
    return lambda lab: _estimates().threshold(lab.rows(results), method, counts)


def mean(repeats: Run | Part, field: str) -> Measure:
    """A field of one result, such as `iterations`, over the run's repeats."""
    return lambda lab: _estimates().mean([getattr(row, field) for row in lab.rows(repeats)])


def time_ratio(first: Run | Part, second: Run | Part) -> Measure:
    """One result's decoding time over another's, over the run's repeats."""
    return lambda lab: _estimates().time_ratio(lab.rows(first), lab.rows(second))


def stated(result: Run | Part, field: str) -> Measure:
    """A field of one result that does not depend on its shots, such as `erasure_rate`."""
    return lambda lab: Measured(value := float(getattr(lab.one(result).row, field)), value, value)


def exact(compute: Callable[[], float]) -> Measure:
    """A value that takes no sampling."""
    return lambda _lab: Measured(value := float(compute()), value, value)
