"""The figure that `--plot` saves: failure rate against p, and against decoding time."""

import io
import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from qecbench.display.ranking import grouped, ranked
from qecbench.display.text import printable
from qecbench.errors import InputError
from qecbench.results.bounds import erasure_bdd, erasure_capacity
from qecbench.results.row import Row

FORMATS = ("png", "svg", "pdf")
MAX_COLUMNS = 4
# Okabe and Ito's colours, which stay apart in colour-blind vision. Triangles that point down are
# kept for upper bounds.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^DPX"
LINES = ("-", "--", ":", "-.")


def plot_format(path: Path) -> str:
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"cannot plot to {path}: the name must end in .png, .svg or .pdf")
    return suffix


def render(rows: Sequence[Row], file_format: str) -> bytes:
    data = io.BytesIO()
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}):
        draw(rows).savefig(data, format=file_format, dpi=150)
    return data.getvalue()


def draw(rows: Sequence[Row]) -> Figure:
    """Two panels, one above the other, for each code and noise."""
    labels = list(dict.fromkeys(row.label for row in rows if row.status == "ok"))
    styles = {label: _style(i) for i, label in enumerate(labels)}
    panels = grouped(rows, lambda row: (row.code, row.noise))
    columns = min(len(panels), MAX_COLUMNS)
    bands = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(4 * columns + 2.5, 7.4 * bands), layout="constrained")
    grid = figure.add_gridspec(2 * bands, columns)
    references: dict[str, Line2D] = {}
    for i, ((code, noise), panel) in enumerate(panels.items()):
        band, column = divmod(i, columns)
        curves = figure.add_subplot(grid[2 * band, column])
        times = figure.add_subplot(grid[2 * band + 1, column])
        curves.set_title(printable(f"{code}, {noise}"), wrap=True)
        if finished := ranked(panel):
            _against_p(curves, finished, styles)
            references |= _erasure_references(curves, finished)
            _against_time(times, finished, styles)
        else:
            curves.text(0.5, 0.5, "no decoder ran", ha="center", transform=curves.transAxes)
    handles = [Line2D([], [], **style) for style in styles.values()]
    if any(row.status == "ok" and not row.errors for row in rows):
        handles.append(Line2D([], [], marker="v", color="grey", fillstyle="none", linestyle=""))
        labels.append("no failures: upper bound")
    handles += references.values()
    labels += references
    if handles:
        figure.legend(handles, map(printable, labels), loc="outside right upper", frameon=False)
    return figure


def _style(i: int) -> dict[str, Any]:
    return {
        "color": COLOURS[i % len(COLOURS)],
        "marker": MARKERS[i % len(MARKERS)],
        "linestyle": LINES[i // len(COLOURS) % len(LINES)],
        "markersize": 4.5,
        "linewidth": 1.1,
    }


def _against_p(axes: Axes, rows: Sequence[Row], styles: dict[str, Any]) -> None:
    for label, curve in grouped(rows, lambda row: row.label).items():
        _series(
            axes, sorted(((row.p or 0, row) for row in curve), key=lambda x: x[0]), styles[label]
        )
    rates = [row.p or 0 for row in rows]
    if min(rates) > 0 and max(rates) >= 10 * min(rates):
        _logarithmic(axes, "x")
    _finish(axes, "physical error rate p", rows)


def _erasure_references(axes: Axes, rows: Sequence[Row]) -> dict[str, Line2D]:
    """The capacity at the code's rate, and the bounded-distance curve of a code that reaches it."""
    n, k = rows[0].n, rows[0].k
    known = sorted({(row.p or 0, row.erasure_rate) for row in rows if row.erasure_rate is not None})
    if not known or n is None or k is None:
        return {}
    capacity = erasure_capacity(k / n)
    rates, erased = (list(values) for values in zip(*known, strict=True))
    # Where p is not itself the erasure rate, as under deletions, only the run's range is known.
    direct = rates == erased
    if direct:
        rates = erased = [min(rates[0], 0.9 * capacity), max(rates[-1], capacity)]
    grid = np.linspace(rates[0], rates[-1], 200)
    style: dict[str, Any] = {"color": "grey", "linewidth": 1}
    curve = [erasure_bdd(n, n * capacity, rate) for rate in np.interp(grid, rates, erased)]
    (bounded,) = axes.plot(grid, curve, linestyle="--", scaley=False, **style)
    lines = {"bounded distance, t = (n − k)/2": bounded}
    if erased[0] <= capacity <= erased[-1]:
        place = float(np.interp(capacity, erased, rates))
        lines["capacity, (1 − k/n)/2"] = axes.axvline(place, linestyle=":", **style)
    return lines


def _against_time(axes: Axes, rows: Sequence[Row], styles: dict[str, Any]) -> None:
    """At one p: the lowest at which most decoders failed often enough to be told apart."""
    by_rate = dict(sorted(grouped(rows, lambda row: row.p or 0).items()))
    telling = (p for p, at in by_rate.items() if sum(r.errors >= 10 for r in at) >= 0.8 * len(at))
    p = next(itertools.chain(telling, [max(by_rate)]))
    for row in by_rate[p]:
        _series(axes, [(row.us_per_shot or 0, row)], styles[row.label] | {"markersize": 6})
    axes.set_title(f"at p = {p:g}")
    _logarithmic(axes, "x")
    _finish(axes, "decoding time (µs per shot)", rows)


def _series(axes: Axes, points: Sequence[tuple[float, Row]], style: dict[str, Any]) -> None:
    measured = [(x, row.ler, row.ler_low or 0, row.ler_high or 1) for x, row in points if row.ler]
    if measured:
        x, y, low, high = zip(*measured, strict=True)
        axes.plot(x, y, **style)
        axes.vlines(x, low, high, color=style["color"], linewidth=0.9)
    for place, row in points:
        if not row.ler:
            axes.plot(place, row.ler_high or 1, "v", color=style["color"], fillstyle="none")


def _logarithmic(axes: Axes, which: str) -> None:
    axes.set(**{f"{which}scale": "log"})
    axes.autoscale_view()
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
    axis.set_major_locator(LogLocator(subs=tuple(steps)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _finish(axes: Axes, x_label: str, rows: Sequence[Row]) -> None:
    counted = "wrong observables" if rows[0].score == "observables" else "failures"
    _logarithmic(axes, "y")
    axes.set(xlabel=x_label, ylabel=f"{counted} per shot, with 95% interval")
    axes.grid(alpha=0.25)
