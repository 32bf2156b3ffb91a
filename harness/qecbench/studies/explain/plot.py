"""A shrunk failure, on the detectors' coordinates or on its part of the Tanner graph."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy.sparse.csgraph import shortest_path

from qecbench.errors import InputError
from qecbench.model.matrices import Floats, Indices, from_pairs
from qecbench.output.figures import Style
from qecbench.output.page import Page, Panel, in_lines
from qecbench.studies.distance.witness import Fault
from qecbench.studies.explain.api import Explanation, Shrunk
from qecbench.studies.explain.table import HEADINGS

TRUTH: Style = {"color": "#D55E00", "marker": "X", "linestyle": "-", "linewidth": 2}
ANSWER: Style = {"color": "#0072B2", "marker": "D", "linestyle": "--", "markerfacecolor": "none"}
# More names than this would hide the drawing.
MOST_NAMES = 24
# Across fewer rows of detectors than this, even a local fault reaches over half of the code.
FEWEST_LINES = 6


def page(found: Sequence[Explanation]) -> Page:
    panels = []
    points = {each.point for each in found}
    for each in found:
        if (shrunk := each.shrunk) is not None:
            what = f"{each.label}, shot {shrunk.shot}: {HEADINGS[shrunk.kind]}"
            title = f"{what}; {each.point}" if len(points) > 1 else what
            panels.append(Panel(title, partial(_draw, each, shrunk)))
    if not panels:
        raise InputError("no failure was shrunk, so there is nothing to draw")
    sources = {"inferred" if each.shrunk.inferred else "true" for each in found if each.shrunk}
    legend = {f"{' or '.join(sorted(sources))} fault": TRUTH, "the decoder's answer": ANSWER}
    title = points.pop() if len(points) == 1 else ""
    return Page(in_lines(panels), legend, title, is_wrapped=True)


def _draw(found: Explanation, shrunk: Shrunk, axes: Axes) -> None:
    seen = found.saved.setting.seen(found.saved.detectors)
    faults = [*shrunk.faults, *shrunk.answer]
    ends = [np.intersect1d(fault.detectors, seen).astype(np.intp) for fault in faults]
    touched = np.unique(np.concatenate([np.array(shrunk.detectors, np.intp), *ends]))
    coordinates = found.saved.true_problem.detector_coordinates
    periods = None if coordinates is None else _periods(coordinates[:, :2], seen, ends)
    places = None if coordinates is None else _projected(coordinates, seen, touched)
    if coordinates is None or periods is None or places is None:
        places, nodes = _tanner(ends, touched, found.saved.problem.num_detectors)
        periods = np.zeros(2)
        axes.set_xlabel("Tanner graph")
    else:
        nodes = _beside(ends, places, seen, periods)
        axes.scatter(places[seen, 0], places[seen, 1], s=6, color="0.75", linewidths=0)
        has_time = len(np.unique(coordinates[touched, 2:3])) > 1
        axes.set_xlabel("coordinates" + "; later is up and to the right" * has_time)
    looks = [TRUTH] * len(shrunk.faults) + [ANSWER] * len(shrunk.answer)
    for fault, own, node, look in zip(faults, ends, nodes, looks, strict=True):
        line, mark = look.copy(), look.copy()
        line["marker"], mark["linestyle"] = "", ""
        for end in own:
            link = places[end], places[end] + _wrapped(node - places[end], periods)
            axes.plot(*np.transpose(link), **line)
        axes.plot(*node, markersize=5, **mark)
        if len(faults) <= MOST_NAMES:
            _name(axes, _words(fault), node, look["color"], (-4, 3 if look is TRUTH else -8))
    fired = np.isin(touched, shrunk.detectors)
    for which, face, label in (
        (fired, "black", "fired detector"),
        (~fired, "white", "quiet detector"),
    ):
        x, y = places[touched[which]].T
        axes.scatter(x, y, s=20, c=face, ec="black", zorder=3, label=label)
    for detector in touched if len(touched) <= MOST_NAMES else ():
        _name(axes, f"D{detector}", places[detector], "black", (4, 3))
    axes.set(xticks=[], yticks=[])
    axes.margins(0.1)


def _words(fault: Fault) -> str:
    error = "" if fault.gate else fault.error  # a circuit's are in the table, with their gates
    flips = [f"L{i}" for i in fault.observables]
    return " ".join(filter(None, [error, *(flips if len(flips) <= 2 else [f"{flips[0]}…"])]))


def _name(axes: Axes, text: str, place: Floats, colour: str, shift: tuple[int, int]) -> None:
    side = "left" if shift[0] > 0 else "right"
    offset: Style = {"xytext": shift, "textcoords": "offset points", "ha": side}
    axes.annotate(text, (place[0], place[1]), color=colour, fontsize="x-small", **offset)


def _periods(plane: Floats, seen: Indices, ends: Sequence[Indices]) -> Floats | None:
    """[2]: the period of each axis that a fault wraps around, or 0.

    None if the coordinates would not help: they lie on a line, or a fault reaches far across them.
    """
    periods, lines = np.zeros(2), [np.unique(axis[np.isfinite(axis)]) for axis in plane[seen].T]
    if len(lines) < 2 or not all(map(len, lines)):
        return None
    for axis, values in enumerate(lines):
        if len(values) < FEWEST_LINES:
            continue
        gap, extent = np.diff(values).min(), np.ptp(values)
        for own in (plane[each, axis] for each in ends if len(each)):
            if np.ptp(own) > extent / 2:
                periods[axis] = extent + gap
                if np.ptp(_wrapped(own - own[0], periods[[axis]])) > 2 * gap:
                    return None
    return periods


def _wrapped(steps: Floats, periods: Floats) -> Floats:
    """The shortest steps that lead to the same places."""
    turns = np.round(np.divide(steps, periods, out=np.zeros_like(steps), where=periods > 0))
    shortest: Floats = steps - turns * periods
    return shortest


def _projected(coordinates: Floats, seen: Indices, touched: Indices) -> Floats | None:
    """[detectors, 2], with a third axis, time, slanted; or None if that hides a touched detector.

    Detectors before or after the touched ones have no place.
    """
    space = np.zeros((len(coordinates), 3))
    space[:, : min(coordinates.shape[1], 3)] = coordinates[:, :3]
    if not len(touched) or np.isnan(space[touched, 0]).any():
        return None
    space[:, 1:] = np.nan_to_num(space[:, 1:])
    first, last = space[touched, 2].min(), space[touched, 2].max()
    space[(space[:, 2] < first) | (space[:, 2] > last)] = np.nan
    # Those times together slant by less than the gap between two neighbours.
    gaps = np.diff(np.unique(space[seen, 0]))
    slant = 0.7 * min(gaps[gaps > 0], default=1) / (last - first or 1)
    places: Floats = space[:, :2] + space[:, 2:] * slant * np.array([0.8, 1])
    return places if len(np.unique(places[touched], axis=0)) == len(touched) else None


def _beside(ends: Sequence[Indices], places: Floats, seen: Indices, periods: Floats) -> Floats:
    """[faults, 2]: amid its detectors; or, if it has just one, beyond that at the nearest edge."""
    low, high = np.nanmin(places[seen], axis=0), np.nanmax(places[seen], axis=0)
    size = np.where(high > low, high - low, 1)
    nodes, steps = np.tile((low + high) / 2, (len(ends), 1)), np.array([[-1, 0], [0, -1]])
    for i, own in enumerate(ends):
        if len(own):
            nodes[i] = places[own[0]] + _wrapped(places[own] - places[own[0]], periods).mean(axis=0)
        if len(own) == 1:
            nearest = np.argmin(np.append(nodes[i] - low, high - nodes[i]) / np.tile(size, 2))
            nodes[i] += 0.12 * size * np.vstack([steps, -steps])[nearest]
    return nodes


def _tanner(ends: Sequence[Indices], touched: Indices, detectors: int) -> tuple[Floats, Floats]:
    """The places of all detectors and of the faults, so that distances follow those in the graph.

    This is stress majorization (Gansner, Koren and North, "Graph drawing by stress majorization").
    """
    size = len(touched) + len(ends)
    node_of = {detector: node for node, detector in enumerate(touched)}
    links = [(node_of[d], i) for i, own in enumerate(ends, len(touched)) for d in own]
    graph = from_pairs(links, (size, size))
    apart = shortest_path(graph, directed=False, unweighted=True)
    apart = np.minimum(apart, apart[np.isfinite(apart)].max(initial=0) + 1)
    pull = np.divide(1, apart**2, out=np.zeros_like(apart), where=apart > 0)
    inverse = np.linalg.pinv(np.diag(pull.sum(axis=1)) - pull)
    nodes = np.random.default_rng(0).standard_normal((size, 2))
    for _ in range(200):
        push = pull * apart / np.linalg.norm(nodes[:, None] - nodes, axis=2).clip(1e-9)
        nodes = inverse @ (np.diag(push.sum(axis=1)) - push) @ nodes
    places = np.zeros((detectors, 2))
    places[touched] = nodes[: len(touched)]
    return places, nodes[len(touched) :]
