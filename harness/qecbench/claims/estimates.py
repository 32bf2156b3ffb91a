"""The statistics behind each measure."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from qecbench.analysis.curves import CLEAR, gaps
from qecbench.analysis.findings import Method
from qecbench.analysis.paired import contrast
from qecbench.analysis.ratios import LEVEL, unpaired_ratio
from qecbench.analysis.series import Series
from qecbench.analysis.thresholds import fit_series
from qecbench.claims.paper import Counts, Measured
from qecbench.errors import InputError
from qecbench.results.intervals import poisson, wilson
from qecbench.results.result import Result
from qecbench.results.row import Row


def failures(row: Row) -> tuple[int, int]:
    return row.errors, row.total_rounds or row.shots


def rate(row: Row, counts: Counts | None) -> Measured:
    events, trials = (counts or failures)(row)
    if not trials:
        return Measured(None, 0, 1)
    interval = poisson if row.total_rounds and counts is None else wilson
    return Measured(events / trials, *interval(events, trials))


def ratio(first: Result, second: Result, counts: Counts | None = None) -> Measured:
    found, shared = contrast(first, second)
    # Where one stopped long before the other, all the shots say more than the shared ones.
    if counts is not None or 2 * shared < max(first.row.shots, second.row.shots):
        ours, theirs = ((counts or failures)(result.row) for result in (first, second))
        if not (ours[1] and theirs[1]):
            return Measured(None, 0)
        found = unpaired_ratio(*ours, *theirs)
    low, high = found.low, math.inf if found.high is None else found.high
    if found.p_value > LEVEL:  # an interval that ends at 1 must not decide which is better
        low, high = min(low, math.nextafter(1, 0)), max(high, math.nextafter(1, 2))
    return Measured(found.value, low, high)


def largest_ratio(
    first: Sequence[Result], second: Sequence[Result], counts: Counts | None
) -> Measured:
    each = [ratio(a, b, counts) for a, b in zip(first, second, strict=True)]
    value = max((one.value for one in each if one.value is not None), default=None)
    return Measured(value, max(one.low for one in each), max(one.high for one in each))


def crossover(first: Sequence[Result], second: Sequence[Result]) -> Measured:
    """Between the last p where the first is clearly better, and the next where it is worse."""
    curve = sorted((a.row.p or 0, ratio(a, b)) for a, b in zip(first, second, strict=True))
    low = max((p for p, each in curve if each.high < 1), default=0)
    high = min((p for p, each in curve if each.low > 1 and p > low), default=1)
    inside = [(p, math.log(each.value)) for p, each in curve if low <= p <= high and each.value]
    value = None
    if low > 0 and high < 1 and len(inside) > 1:
        rise, start = np.polyfit([p for p, _ in inside], [log for _, log in inside], 1)
        value = min(max(float(-start / rise), low), high)
    return Measured(value, low, high)


def slope(first: Result, second: Result) -> Measured:
    step = math.log((second.row.p or 0) / (first.row.p or 0))
    value, *ends = (math.log(x) / step if x else None for x in ratio(second, first)[:3])
    low, high = sorted(-math.inf * step if end is None else end for end in ends)
    return Measured(value, low, high)


def _recounted(row: Row, counts: Counts) -> Row:
    events, trials = counts(row)
    if row.total_rounds:
        return replace(row, errors=events, total_rounds=trials)
    return replace(row, errors=events, shots=trials)


def threshold(rows: Sequence[Row], method: Method, counts: Counts | None = None) -> Measured:
    series = Series([_recounted(row, counts) for row in rows] if counts else rows, method)
    found = fit_series(series)
    note = found.reason if found.status != "drifts" else "It drifts with size."
    if found.threshold_low is not None and found.threshold_high is not None:
        return Measured(found.threshold, found.threshold_low, found.threshold_high, note)
    curves = series.curves
    if method == "ebdd" or len(curves.sizes) < 2:
        return Measured(None, 0, 1, note)
    # With no fit, any crossing still lies above where the largest code is clearly the better.
    p, z = gaps(curves.of(curves.sizes[0]), curves.of(curves.sizes[-1]))
    low = float(p[z <= -CLEAR].max(initial=0))
    return Measured(None, low, float(p[(z >= CLEAR) & (p > low)].min(initial=1)), note)


def mean(values: Sequence[float | None]) -> Measured:
    """Student's interval, taken on a log scale: a few long shots skew the means of small runs."""
    value, spread = _student(values)
    if not (value > 0 and spread):
        return Measured(value, note="The repeats show no scatter, so there is no interval.")
    return Measured(value, value * math.exp(-spread / value), value * math.exp(spread / value))


def time_ratio(first: Sequence[Row], second: Sequence[Row]) -> Measured:
    times = [(a.us_per_shot, b.us_per_shot) for a, b in zip(first, second, strict=True)]
    value, spread = _student([math.log(a / b) if a and b else None for a, b in times])
    return Measured(math.exp(value), math.exp(value - spread), math.exp(value + spread))


def _student(values: Sequence[float | None]) -> tuple[float, float]:
    """The mean, and half the width of its interval."""
    if len(values) < 2 or None in values:
        raise InputError("a mean needs a run with repeats, and a field that its rows have")
    numbers, count = np.array(values, float), len(values)
    spread = stdtrit(count - 1, 1 - LEVEL / 2) * numbers.std(ddof=1) / count**0.5
    return float(numbers.mean()), float(spread) if np.ptp(numbers) else 0.0
