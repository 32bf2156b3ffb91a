"""Accuracy against time, and its Pareto front."""

from collections.abc import Sequence
from itertools import accumulate

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qecbench.display.figures import (
    GUIDE,
    Mark,
    Style,
    Styles,
    curve,
    logarithmic,
    restyled,
    shortened,
)
from qecbench.display.measures import decoding_time, main_measure
from qecbench.display.ranking import standing
from qecbench.results.row import Row

MOST_NAMED = 10


def pareto_front(rows: Sequence[Row]) -> list[Row]:
    """Among one point's ranked rows, those that none beats on both counts; the fastest first."""
    front: list[Row] = []
    timed = (row for row in rows if decoding_time(row) and not row.multithreaded)
    for row in sorted(timed, key=lambda row: (decoding_time(row), standing(row))):
        if not front or standing(row) < standing(front[-1]):
            front.append(row)
    return front


def _height(row: Row) -> float:
    value, _, high = main_measure([row]).of(row) or (1, 1, 1)
    return value or high or 1


def against_time(rows: Sequence[Row], styles: Styles, axes: Axes) -> None:
    """The panel's own legend names the decoders on the front."""
    measure, front = main_measure(rows), pareto_front(rows)
    for row in rows:
        if (time := decoding_time(row)) and (values := measure.of(row)):
            curve(axes, [Mark(time, *values)], styles[row.label] | {"markersize": 6})
    if len(front) > 1:
        times = [decoding_time(row) or 0 for row in front]
        axes.step(
            times, list(accumulate(map(_height, front), min)), where="post", zorder=1, **GUIDE
        )
    logarithmic(axes, "x")
    named = front[: MOST_NAMED * (len(rows) > 1)]
    # The legend has a band of its own, as the front lies where it would otherwise go.
    logarithmic(axes, "y", spare=0.042 * (len(named) + 1.5) * bool(named))
    unit = "round" if rows[0].total_rounds else "shot"
    axes.set(xlabel=f"decoding time (µs per {unit})", ylabel=measure.name)
    if named:
        marks = [Line2D([], [], **restyled(styles[row.label], linestyle="")) for row in named]
        names = [shortened(row.label, 36) for row in named]
        look: Style = {"fontsize": 7, "title_fontsize": 7, "framealpha": 0.6, "labelspacing": 0.2}
        more = f": {len(named)} of {len(front)}" * (len(named) < len(front))
        title = f"Pareto front, fastest first{more}"
        axes.legend(marks, names, title=title, loc="lower left", **look)
