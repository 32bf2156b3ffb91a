"""`qecbench.plot`, and the figure that `--plot` saves."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qecbench.errors import InputError
from qecbench.output.plots.caveats import soft_note
from qecbench.output.plots.confidence_plot import confidence_page
from qecbench.output.plots.floor_plot import floor_page
from qecbench.output.plots.layout import Fields, Layout
from qecbench.output.plots.learned_plot import learned_page
from qecbench.output.plots.page import Page
from qecbench.output.plots.rate_plot import rate_page
from qecbench.output.plots.rounds_plot import rounds_page
from qecbench.output.plots.suite_plot import suite_page
from qecbench.output.plots.threshold_plot import threshold_page
from qecbench.results.row import Row
from qecbench.studies.floor.records import Floor
from qecbench.studies.learn.records import LearnedModel
from qecbench.studies.rounds.records import RoundsFit
from qecbench.studies.suite.records import Standing
from qecbench.studies.threshold.records import Threshold


def plot(
    rows: Iterable[Row]
    | Iterable[Threshold]
    | Iterable[Floor]
    | Iterable[RoundsFit]
    | LearnedModel,
    *,
    x: str | None = None,
    y: str | None = None,
    group: Fields | None = None,
    panel: Fields | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw results as `--plot` does: by default the rate against p, with a curve for each d.

    Args:
        rows: from `compare`, `lifetime` or `read_store`. Thresholds, floors, fits over rounds and a
            learned model have figures of their own, and take only `ax` beside. So do rows with
            `keep`, and those of `suite`, unless a field is chosen.
        x: the field along the x axis: `"p"`, `"d"`, `"n"`, `"rounds"`, `"time"`, `"decoder"`, a
            key of a spec such as `"alpha"`, and so on. `docs/plots.md` lists them.
        y: `"ler"`, `"ler_per_round"`, `"lifetime"`, `"discard_rate"`, `"ratio"`, `"iterations"`,
            `"time"` or `"latency_p99_us"`.
        group: the field, or fields, with a curve for each value.
        panel: the field, or fields, with a panel for each value; `"none"` for one panel.
        ax: draw all the curves on these axes, and not on a new figure.

    Returns:
        The figure. A new one is pyplot's, so `plt.show()` shows it.

    >>> rows = qecbench.compare("surface:3,5", "mwpm", p=[0.05, 0.1, 0.2], shots=500)
    >>> figure = qecbench.plot(rows)
    >>> [line.get_label() for line in figure.axes[0].lines]
    ['d = 3', 'd = 5']
    >>> figure.savefig("threshold.pdf")
    """
    results = [rows] if isinstance(rows, LearnedModel) else list(rows)
    layout = Layout.of(x, y, group, panel)
    if ax is None:
        from matplotlib import pyplot

        page = page_of(results, layout)
        return page.draw(pyplot.figure(FigureClass=_ShownOnce))
    if layout.panel:
        raise InputError("give ax or panel, not both: one Axes is one panel")
    page = page_of(results, layout, one_panel=True)
    if len(page.lines) > 1:
        raise InputError(f"these results need {len(page.lines)} Axes: plot them one at a time")
    if page.lines:
        replace(page, lines=[page.lines[0][:1]]).draw_on(ax)
    return ax.figure.figure  # through any subfigure


def page_of(results: Sequence[object], layout: Layout, *, one_panel: bool = False) -> Page:
    """With `one_panel`, the first panel of each line can stand for the whole line."""
    return replace(_page(results, layout, one_panel=one_panel), note=soft_note(results))


def _page(results: Sequence[object], layout: Layout, *, one_panel: bool) -> Page:
    if len(rows := [each for each in results if isinstance(each, Row)]) == len(results):
        if layout == Layout() and any(row.selection for row in rows):
            return confidence_page(rows)
        standings = [row for row in rows if isinstance(row, Standing)]
        if layout == Layout() and standings and len(standings) == len(rows):
            page = suite_page(standings)
            return replace(page, lines=[[panel] for panel in page.panels]) if one_panel else page
        if not one_panel:
            return rate_page(rows, layout)
        page = rate_page(rows, replace(layout, panel=()), with_discards=False)
        return replace(page, lines=[[panel] for panel in page.panels])
    thresholds = [each for each in results if isinstance(each, Threshold)]
    floors = [each for each in results if isinstance(each, Floor)]
    fits = [each for each in results if isinstance(each, RoundsFit)]
    models = [each for each in results[:1] if isinstance(each, LearnedModel)]
    if len(results) not in (len(thresholds), len(floors), len(fits), len(models)):
        kinds = " and ".join(dict.fromkeys(type(each).__name__ for each in results))
        raise InputError(
            "plot takes one LearnedModel, or a list of Row, of RoundsFit, of Threshold or of "
            f"Floor, not of {kinds}"
        )
    if layout != Layout():
        raise InputError("x, y, group and panel are for rows, not for thresholds, floors or fits")
    if fits or models:
        return rounds_page(fits) if fits else learned_page(models[0])
    return threshold_page(thresholds) if thresholds else floor_page(floors)


class _ShownOnce(Figure):
    """A notebook shows a cell's value, and then every open figure. This one closes in between."""

    def _repr_html_(self) -> None:
        if "inline" in matplotlib.get_backend():
            from matplotlib import pyplot

            pyplot.close(self)
