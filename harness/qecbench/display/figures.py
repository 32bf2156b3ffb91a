"""What all figures share: styles, axes, marks with intervals, the page of panels, and files."""

import io
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from qecbench.display.text import printable
from qecbench.errors import InputError

FORMATS = ("png", "svg", "pdf")
SETTINGS: Any = {"text.parse_math": False, "font.size": 9}
MAX_COLUMNS = 4
# A figure with more panels than this could not be read, and would take minutes.
MAX_PANELS = 96
# Okabe and Ito's colours, which stay apart in colour-blind vision. Triangles that point down are
# kept for upper bounds. Colours and markers make 42 different pairs.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^DPX"
LINES = ("-", "--", ":", "-.")
GUIDE: dict[str, Any] = {"color": "grey", "linewidth": 1}

Style: TypeAlias = dict[str, Any]
Styles: TypeAlias = Mapping[str, Style]


class Panel(NamedTuple):
    """`lines` is the number of named lines in one that lists decoders, which needs the height."""

    title: str
    draw: Callable[[Axes], None]
    lines: int = 0

    @property
    def height(self) -> float:
        return max(3.7, 1.1 + 0.17 * self.lines)

    def on(self, axes: Axes) -> None:
        axes.set_title(wrapped(self.title, 46), fontsize=9.5)
        axes.grid(alpha=0.25)
        self.draw(axes)


class Mark(NamedTuple):
    """A value with its interval. With no value, `high` is drawn as a bound."""

    x: float
    value: float | None
    low: float | None
    high: float | None


def plot_format(path: Path) -> str:
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"cannot plot to {path}: the name must end in .png, .svg or .pdf")
    return suffix


def rendered(draw: Callable[[], Figure], file_format: str) -> bytes:
    data = io.BytesIO()
    with matplotlib.rc_context(SETTINGS):
        draw().savefig(data, format=file_format, dpi=150)
    return data.getvalue()


def style(i: int) -> Style:
    return {
        "color": COLOURS[i % len(COLOURS)],
        "marker": MARKERS[i % len(MARKERS)],
        "linestyle": LINES[i // len(COLOURS) % len(LINES)],
        "markersize": 4.5,
        "linewidth": 1.1,
    }


def restyled(look: Style, **changes: Any) -> Style:
    return look | changes


def styles_of(labels: Iterable[str]) -> dict[str, Style]:
    """Each has a `gid`, by which a report finds a decoder's marks."""
    return {
        label: style(i) | {"gid": f"decoder-{i}"} for i, label in enumerate(dict.fromkeys(labels))
    }


def page(columns: Sequence[Sequence[Panel]], styles: Styles | None = None) -> Figure:
    """Each column's panels stand one above the other, unless it is the only one.

    `styles` are named in a legend.
    """
    shown = list(columns[: max(MAX_PANELS // max(map(len, columns), default=1), 1)])
    shown = shown or [[Panel("no results", lambda axes: None)]]
    across = min(len(shown), MAX_COLUMNS)
    if len(columns) == 1:
        shown = [[panel] for panel in shown[0]]
        across = 2 if len(shown) == 4 else min(len(shown), 3)
    places, heights = [], list[float]()
    for start in range(0, len(shown), across):
        band = shown[start : start + across]
        places += [(len(heights) + j, i, p) for i, c in enumerate(band) for j, p in enumerate(c)]
        depth = range(max(map(len, band)))
        heights += [max(c[j].height for c in band if j < len(c)) for j in depth]
    names = {wrapped(label, 40): Line2D([], [], **each) for label, each in (styles or {}).items()}
    listing = any(panel.lines for _, _, panel in places)
    width = (5.8 if listing else 4.4) * across + 0.07 * max(map(_longest, names), default=-9) + 0.8
    height = max(sum(heights), 0.19 * sum(name.count("\n") + 1 for name in names) + 0.9)
    figure = Figure(figsize=(width, height), layout="constrained")
    grid = figure.add_gridspec(len(heights), across, height_ratios=heights)
    for row, column, panel in places:
        panel.on(figure.add_subplot(grid[row, column]))
    for axes in figure.axes if names else ():
        if axes.get_legend() is None:
            names |= {
                label: line for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
            }
    if names:
        figure.legend(names.values(), names, loc="outside right upper", frameon=False)
    if len(shown) < len(columns):
        figure.suptitle(f"The first {len(shown)} of {len(columns)}: filter the results for others")
    return figure


def _longest(text: str) -> int:
    return max(map(len, text.split("\n")))


def wrapped(text: str, width: int) -> str:
    """Printable, in at most three lines that break after a comma or a space where they can."""
    text, lines = printable(text), list[str]()
    while len(text) > width and len(lines) < 2:
        cuts = (text.rfind(mark, width // 3, width) + 1 for mark in (", ", " ", ",", "/"))
        cut = next(filter(None, cuts), width)
        lines.append(text[:cut].rstrip())
        text = text[cut:].lstrip()
    return "\n".join([*lines, shortened(text, width)])


def shortened(text: str, width: int) -> str:
    """Specs of one decoder differ at their ends, so the middle goes."""
    text, head = printable(text), width // 3
    return text if len(text) <= width else f"{text[:head]}…{text[head - width + 1 :]}"


def curve(axes: Axes, marks: Iterable[Mark], look: Style, bound: str = "v") -> None:
    marks = sorted(marks, key=lambda mark: mark.x)
    plain = {"color": look["color"], "gid": look.get("gid")}
    if measured := [mark for mark in marks if mark.value]:
        x, y, low, high = zip(*measured, strict=True)
        axes.plot(x, y, **look)
        tops = [top or value for top, value in zip(high, y, strict=True)]
        axes.vlines(x, [end or 0 for end in low], tops, linewidth=0.9, **plain)
    if bounds := [(mark.x, mark.high) for mark in marks if not mark.value and mark.high]:
        name = f"only {'an upper' if bound == 'v' else 'a lower'} bound"
        axes.plot(*zip(*bounds, strict=True), bound, fillstyle="none", **plain)
        if name not in axes.get_legend_handles_labels()[1]:
            axes.scatter([], [], marker=bound, facecolors="none", edgecolors="grey", label=name)


def listing(axes: Axes, marks: Mapping[str, Mark], styles: Styles) -> None:
    """One line for each decoder, the first at the top: readable however many there are."""
    for place, (label, (_, value, low, high)) in enumerate(marks.items()):
        look = styles[label]
        plain = {"color": look["color"], "gid": look.get("gid")}
        if value:
            axes.plot(value, place, **restyled(look, markersize=5.5))
            axes.hlines(place, low or value, high or value, linewidth=1.1, **plain)
        elif high or low:
            axes.plot(high or low or 0, place, "<" if high else ">", fillstyle="none", **plain)
    axes.set_yticks(range(len(marks)), [shortened(label, 36) for label in marks], fontsize=8)
    axes.set_ylim(len(marks) - 0.4, -0.6)
    logarithmic(axes, "x")


def rate_axis(axes: Axes, rates: Sequence[float]) -> None:
    if min(rates) > 0 and max(rates) >= 10 * min(rates):
        logarithmic(axes, "x")
    else:
        axes.locator_params(axis="x", nbins=6)
    axes.set_xlabel("physical error rate p")


def logarithmic(axes: Axes, which: str, spare: float = 0) -> None:
    """`spare` is the share of the axis to leave empty, at its low end."""
    if not math.isfinite(getattr(axes.dataLim, f"minpos{which}")):
        axes.set(**{f"{which}lim": (0.1, 10)})  # there is nothing to draw
    axes.set(**{f"{which}scale": "log"})
    axes.autoscale_view()
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    if spare:
        low *= (low / high) ** (spare / (1 - spare))
        axes.set(**{f"{which}lim": (low, high)})
    # The roundest ticks of which at least three are in view.
    logs = (LogLocator(subs=steps, numticks=9) for steps in ((1,), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)))
    enough = (x for x in logs if sum(low <= t <= high for t in x.tick_values(low, high)) >= 3)
    axis.set_major_locator(next(enough, MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=3)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
    axis.set_minor_locator(NullLocator())


def _tick(value: float) -> str:
    if not 0 < value < 1e-3:
        return f"{value:g}"
    digits, exponent = f"{value:.5e}".split("e")
    return f"{float(digits):g}e{int(exponent)}"
