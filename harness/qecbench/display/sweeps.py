"""The rate against a decoder's parameter, where one was swept."""

from collections.abc import Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes

from qecbench.display.figures import COLOURS, Mark, Panel, curve, logarithmic, shortened, style
from qecbench.display.measures import main_measure
from qecbench.display.ranking import grouped
from qecbench.results.row import Row


def sweep_panels(rows: Sequence[Row], telling: Sequence[Row]) -> Iterator[Panel]:
    """One for each decoder and numeric parameter, with a curve for each p and other setting.

    If those are too many to tell apart, only the `telling` rows are drawn.
    """
    for name, own in grouped(rows, _name).items():
        for key in dict.fromkeys(key for row in own for key in row.parameters):
            curves = _curves(own, key)
            if len(curves) > len(COLOURS):
                curves = _curves([row for row in telling if _name(row) == name], key) or curves
            if curves:
                yield Panel(f"{name}, against {key}", partial(_draw, curves, key))


def _name(row: Row) -> str:
    return row.label.partition(":")[0]


def _curves(rows: Sequence[Row], key: str) -> dict[str, list[Row]]:
    def others(row: Row) -> str:
        spec, _, version = row.label.partition("@")
        given = filter(None, spec.partition(":")[2].split(","))
        kept = [item for item in given if item.partition("=")[0].replace("-", "_") != key.lower()]
        rate = [] if row.p is None else [f"p = {row.p:g}"]
        return ", ".join(rate + kept + [version] * bool(version))

    numeric = (row for row in rows if type(row.parameters.get(key)) in (int, float))
    curves = grouped(sorted(numeric, key=lambda row: (row.p or 0, others(row))), others)
    return {k: own for k, own in curves.items() if len({r.parameters[key] for r in own}) > 1}


def _draw(curves: dict[str, list[Row]], key: str, axes: Axes) -> None:
    rows = [row for own in curves.values() for row in own]
    measure = main_measure(rows)
    for i, (name, own) in enumerate(curves.items()):
        marks = (Mark(row.parameters[key], *found) for row in own if (found := measure.of(row)))
        curve(axes, marks, style(i) | {"label": shortened(name, 44)})
    values = [row.parameters[key] for row in rows]
    if min(values) > 0 and max(values) >= 20 * min(values):
        logarithmic(axes, "x")
    elif all(isinstance(value, int) for value in values):
        axes.locator_params(axis="x", integer=True)
    logarithmic(axes, "y")
    axes.set(xlabel=shortened(key, 44), ylabel=measure.name)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=7, framealpha=0.6)
