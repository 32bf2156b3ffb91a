"""A floor's figure: the rate against p, and the failures at each weight."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qecbench.display.figures import (
    Mark,
    Panel,
    Styles,
    curve,
    listing,
    logarithmic,
    page,
    rate_axis,
    styles_of,
)
from qecbench.display.floor_table import title
from qecbench.results.intervals import wilson
from qecbench.strata.findings import Floor

RATE = "failures per shot, with 95% interval"


def draw(found: Sequence[Floor]) -> Figure:
    styles = styles_of(each.decoder for each in found if each.status == "ok")
    columns = []
    for name, group in experiments(found).items():
        first, second = panels_of(group, styles)
        columns.append([first._replace(title=f"{name} {first.title}"), second])
    return page(columns, styles)


def experiments(found: Sequence[Floor]) -> dict[str, list[Floor]]:
    groups: dict[str, list[Floor]] = {}
    for each in found:
        if each.status == "ok":
            groups.setdefault(title(each, with_p=False), []).append(each)
    return groups


def panels_of(group: Sequence[Floor], styles: Styles) -> list[Panel]:
    lowest = min(each.p or 0 for each in group)
    at = sorted((each for each in group if (each.p or 0) == lowest), key=lambda f: f.ler_high or 0)
    where = "" if at[0].p is None else f"at p = {lowest:g}"
    rates = Panel("", partial(_against_p, group, styles))
    if len(at) == len(group):
        rates = Panel(where, partial(_listed, at, styles), len(at))
    return [rates, Panel(where, partial(_by_weight, at, styles))]


def _mark(found: Floor) -> Mark:
    return Mark(
        found.p or 0, None if found.bound_only else found.ler, found.ler_low, found.ler_high
    )


def _against_p(group: Sequence[Floor], styles: Styles, axes: Axes) -> None:
    for label, look in styles.items():
        curve(axes, (_mark(each) for each in group if each.decoder == label), look)
    _guesses(axes, styles, [(f.decoder, f.p or 0, f.extrapolated_ler) for f in group])
    rate_axis(axes, [each.p or 0 for each in group])
    logarithmic(axes, "y")
    axes.set_ylabel(RATE)


def _listed(at: Sequence[Floor], styles: Styles, axes: Axes) -> None:
    _guesses(axes, styles, [(f.decoder, f.extrapolated_ler, i) for i, f in enumerate(at)])
    listing(axes, {each.decoder: _mark(each) for each in at}, styles)
    axes.set_xlabel(RATE)


def _guesses(
    axes: Axes, styles: Styles, places: Sequence[tuple[str, float | None, float | None]]
) -> None:
    known = [(label, x, y) for label, x, y in places if x is not None and y is not None]
    for label, x, y in known:
        axes.plot(x, y, "x", color=styles[label]["color"], gid=styles[label]["gid"])
    if known:
        axes.scatter([], [], marker="x", color="grey", label="extrapolated")


def _by_weight(at: Sequence[Floor], styles: Styles, axes: Axes) -> None:
    """An enumerated weight has no interval, and no mark if it never fails."""
    for each in at:
        marks = [
            Mark(
                s.weight, s.rate, *((s.rate, s.rate) if s.enumerated else wilson(s.errors, s.shots))
            )
            for s in each.weights
        ]
        curve(axes, marks, styles[each.decoder])
    logarithmic(axes, "y")
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="weight of the error", ylabel="share of the errors that fail")
