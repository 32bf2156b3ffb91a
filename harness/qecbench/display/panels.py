"""The panels of one code and noise: whichever its rows have the fields for."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from qecbench.display.figures import (
    COLOURS,
    GUIDE,
    Mark,
    Panel,
    Styles,
    curve,
    listing,
    logarithmic,
    rate_axis,
)
from qecbench.display.measures import Measure, decoding_time, main_measure, other_measures
from qecbench.display.ranking import grouped, point_of
from qecbench.display.sweeps import sweep_panels
from qecbench.display.table import title
from qecbench.display.tradeoff import against_time
from qecbench.results.bounds import erasure_bdd, erasure_capacity
from qecbench.results.row import Row


def experiments(rows: Iterable[Row]) -> list[tuple[str, list[Row]]]:
    """The rows that differ only in p and their decoder, under a name."""
    groups = grouped(rows, lambda row: point_of(replace(row, p=None, point_id="")))
    return [(title(replace(group[0], p=None)), group) for group in groups.values()]


def panels_of(rows: Sequence[Row], styles: Styles, *, iterations: bool = False) -> list[Panel]:
    """For the ranked rows of one experiment."""
    if not rows:
        return []
    first, *others = (
        measure_panel(rows, styles, measure)
        for measure in (main_measure(rows), *other_measures(rows, iterations=iterations))
    )
    at = telling_rows(rows)
    timed = [time_panel(at, styles)] if any(map(decoding_time, at)) else []
    if latent := [row for row in at if row.latency_max_us]:
        others.append(Panel(_at(at), partial(_latency, latent, styles), len(latent)))
    # So many curves hide each other, and a list does not.
    if len(at) > len(COLOURS) and not first.lines:
        others.insert(0, _list_panel(at, styles, main_measure(at)))
    return [first, *timed, *others, *sweep_panels(rows, at)]


def time_panel(at: Sequence[Row], styles: Styles) -> Panel:
    return Panel(_at(at), partial(against_time, at, styles))


def telling_rows(rows: Sequence[Row]) -> list[Row]:
    """Those at the lowest p at which most decoders ran, and failed often enough to compare."""
    by_rate = sorted(grouped(rows, lambda row: row.p or 0).items())
    most = max(len(at) for _, at in by_rate)
    full = [at for _, at in by_rate if len(at) >= 0.8 * most]
    return next((at for at in full if sum(r.errors >= 10 for r in at) >= 0.8 * len(at)), full[-1])


def measure_panel(rows: Sequence[Row], styles: Styles, measure: Measure) -> Panel:
    """Against p; or at a single p, as a list."""
    erasures = measure.is_rate and rows[0].erasure_rate is not None and rows[0].p is not None
    rows = [row for row in rows if measure.of(row) is not None]
    if len({row.p for row in rows}) > 1 or erasures:
        return Panel("", partial(_against_p, rows, styles, measure, erasures))
    return _list_panel(rows, styles, measure)


def _list_panel(rows: Sequence[Row], styles: Styles, measure: Measure) -> Panel:
    return Panel(_at(rows), partial(_listed, rows, styles, measure), len(rows))


def _at(rows: Sequence[Row]) -> str:
    return "" if rows[0].p is None else f"at p = {rows[0].p:g}"


def _marks(rows: Iterable[Row], measure: Measure, x: Callable[[Row], float]) -> list[Mark]:
    return [Mark(x(row), *values) for row in rows if (values := measure.of(row))]


def _against_p(
    rows: Sequence[Row], styles: Styles, measure: Measure, erasures: bool, axes: Axes
) -> None:
    for label, own in grouped(rows, lambda row: row.label).items():
        curve(axes, _marks(own, measure, lambda row: row.p or 0), styles[label], measure.bound)
    if measure.even is not None:
        axes.axhline(measure.even, **GUIDE)
    rate_axis(axes, [row.p or 0 for row in rows])
    logarithmic(axes, "y")
    axes.set_ylabel(measure.name)
    if erasures:
        _erasure_references(axes, rows)


def _listed(rows: Sequence[Row], styles: Styles, measure: Measure, axes: Axes) -> None:
    marks = _marks(rows, measure, lambda row: 0)
    if measure.bound == "^":
        marks = [mark if mark.value else Mark(0, None, mark.high, None) for mark in marks]
    if measure.even is not None:
        axes.axvline(measure.even, **GUIDE)
    listing(axes, {row.label: mark for row, mark in zip(rows, marks, strict=True)}, styles)
    axes.set_xlabel(measure.name)


def _latency(rows: Sequence[Row], styles: Styles, axes: Axes) -> None:
    rows = sorted(rows, key=lambda row: row.latency_p99_us or math.inf)
    for place, row in enumerate(rows):
        look = {name: styles[row.label][name] for name in ("color", "gid")}
        axes.plot(row.latency_p99_us or 0, place, "|", markersize=9, markeredgewidth=2, **look)
    marks = {r.label: Mark(0, r.latency_median_us, None, r.latency_max_us) for r in rows}
    listing(axes, marks, styles)
    axes.set_xlabel("latency (µs): median, 99th percentile (|), maximum")


def _erasure_references(axes: Axes, rows: Sequence[Row]) -> None:
    """The capacity at the code's rate, and the bounded-distance curve of a code that reaches it."""
    n, k = rows[0].n, rows[0].k
    if n is None or k is None:
        return
    known = sorted({(row.p or 0, row.erasure_rate or 0) for row in rows})
    capacity = erasure_capacity(k / n)
    rates, erased = (list(values) for values in zip(*known, strict=True))
    # Where p is not itself the erasure rate, as under deletions, only the run's range is known.
    if rates == erased:
        rates = erased = [min(rates[0], 0.9 * capacity), max(rates[-1], capacity)]
    grid = np.linspace(rates[0], rates[-1], 200)
    bounded = [erasure_bdd(n, n * capacity, rate) for rate in np.interp(grid, rates, erased)]
    axes.set_ylim(axes.get_ylim())
    axes.plot(grid, bounded, linestyle="--", label="bounded distance, t = (n − k)/2", **GUIDE)
    if erased[0] <= capacity <= erased[-1]:
        place = float(np.interp(capacity, erased, rates))
        axes.axvline(place, linestyle=":", label="capacity, (1 − k/n)/2", **GUIDE)
