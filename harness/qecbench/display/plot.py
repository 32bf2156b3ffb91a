"""The figure that `--plot` saves: a column of panels for each code and noise."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from qecbench.display.figures import Panel, page, plot_format, rendered, styles_of
from qecbench.display.panels import experiments, panels_of
from qecbench.display.ranking import ranked
from qecbench.results.row import Row

__all__ = ["draw", "plot_format", "render"]


def render(rows: Sequence[Row], file_format: str) -> bytes:
    return rendered(lambda: draw(rows), file_format)


def draw(rows: Sequence[Row]) -> Figure:
    styles = styles_of(row.label for row in rows if row.status == "ok")
    columns = []
    for name, group in experiments(rows):
        first, *others = panels_of(ranked(group), styles) or [Panel("no decoder ran", _nothing)]
        columns.append(
            [first._replace(title=", ".join(filter(None, (name, first.title)))), *others]
        )
    return page(columns, styles)


def _nothing(axes: object) -> None:
    return None
