"""The views of a problem whose error mechanisms are stim's."""

from dataclasses import replace
from functools import partial

import numpy as np

from qecbench.errors import Unsupported
from qecbench.model.matrices import Floats, Indices, Matrix, parity, selection, weights
from qecbench.model.mechanisms import Mechanisms
from qecbench.model.outcomes import bits_with_effects, grouped, odd_chances, row_hashes
from qecbench.model.problem import Problem
from qecbench.model.views import View


def mechanism_view(problem: Problem, mechanisms: Mechanisms) -> View:
    seen = weights(mechanisms.effects[:, : problem.num_detectors]) > 0
    live = np.flatnonzero(seen & (mechanisms.chances > 0))
    firsts, groups = grouped(row_hashes(mechanisms.effects)[live])
    effects = mechanisms.effects[live[firsts]]
    rates = odd_chances(groups, mechanisms.chances[live])
    return View(_flips(problem, effects, rates), problem, partial(_lift, problem, effects))


def edge_view(problem: Problem, mechanisms: Mechanisms) -> View:
    """Parallel edges become one, which keeps the observables of the likeliest."""
    chances = mechanisms.chances[mechanisms.owners]
    live = np.flatnonzero((mechanisms.degrees > 0) & (chances > 0))
    if (most := mechanisms.degrees[live].max(initial=0)) > 2:
        raise Unsupported(
            f"no matching graph: a fault flips {most} detectors, and is not decomposed into edges"
        )
    firsts, groups = grouped(row_hashes(mechanisms.parts)[live])
    parts, rates = live[firsts], odd_chances(groups, chances[live])
    _, edges = grouped(row_hashes(mechanisms.parts[parts][:, : problem.num_detectors]))
    order = np.lexsort((-rates, edges))
    chosen = parts[order[np.unique(edges[order], return_index=True)[1]]]
    graph = _flips(problem, mechanisms.parts[chosen], odd_chances(edges, rates))
    return View(graph, problem, partial(_lift_parts, problem, mechanisms, chosen))


def _flips(problem: Problem, effects: Matrix, rates: Floats) -> Problem:
    return replace(
        problem,
        widths=np.ones(len(rates), np.intp),
        priors=np.stack([1 - rates, rates], axis=1),
        detector_matrix=effects[:, : problem.num_detectors].T,
        observable_matrix=effects[:, problem.num_detectors :].T,
    )


def _lift(problem: Problem, effects: Matrix) -> Matrix:
    return _complete(bits_with_effects(problem, row_hashes(effects)))


def _lift_parts(problem: Problem, mechanisms: Mechanisms, chosen: Indices) -> Matrix:
    """A part that no one fault causes is what remains of a mechanism without its other parts."""
    hashes = row_hashes(mechanisms.parts)
    firsts, kinds = grouped(hashes)
    lifts = bits_with_effects(problem, hashes[firsts])
    if not weights(lifts)[kinds[chosen]].all():
        members = parity(mechanisms.members @ selection(kinds, len(firsts)))
        sums = bits_with_effects(problem, row_hashes(mechanisms.effects))
        while True:
            unknown = np.flatnonzero(weights(lifts) == 0)
            missing = members[:, unknown]
            usable = np.flatnonzero((weights(missing) == 1) & (weights(sums) > 0))
            solved, places = np.unique(missing.indices[missing.indptr[usable]], return_index=True)
            rest = parity(sums[usable[places]] + members[usable[places]] @ lifts)
            if not rest.nnz:
                break
            lifts = parity(lifts + selection(unknown[solved], len(firsts)).T @ rest)
    return _complete(lifts[kinds[chosen]])


def _complete(lift: Matrix) -> Matrix:
    if not weights(lift).all():
        raise Unsupported("no correction: stim's model has an error that these faults cannot make")
    return lift
