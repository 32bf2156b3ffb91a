"""The group-random schedule: groups of faults that share no check, shuffled for each iteration.

All lanes visit the faults in one order, and a shot must meet the same orders in any batch. So shots
that need fresh orders run in step, a lane's worth at a time. Most need none: the first few
iterations keep one order, which lets them refill the lanes as under the other schedules.
"""

from dataclasses import replace

import numpy as np

from qecbench import Decode, Decoded, Problem, Shots
from qecbench_decoders.bp import layout
from qecbench_decoders.bp._types import F32, I64, U32
from qecbench_decoders.bp.batch import Batch, checked_shots
from qecbench_decoders.bp.engine import LANES, Engine
from qecbench_decoders.bp.recipe import Recipe
from qecbench_decoders.bp.tanner import Tanner

STEADY = 16  # the iterations of the first attempt that keep one order
ROUNDS = 256  # a longer attempt meets its orders again


def group_orders(groups: int, attempt: int) -> U32:
    """[ROUNDS, groups]: the order of the groups in each iteration of an attempt."""
    orders = np.tile(np.arange(groups, dtype=np.uint32), (ROUNDS, 1))
    shuffled = orders[0 if attempt else STEADY :]
    np.random.default_rng(attempt).permuted(shuffled, axis=1, out=shuffled)
    return orders


def groups_of(problem: Problem) -> I64:
    """[faults]: the group of each."""
    colours = Tanner(problem).colours()
    return np.random.default_rng(0).permutation(int(colours.max(initial=0)) + 1)[colours]


class GroupEngine(Engine):
    """The engine, for a problem whose faults are sorted by their `groups`."""

    def __init__(self, problem: Problem, recipe: Recipe, groups: I64) -> None:
        super().__init__(problem, recipe)
        self._alphas = self._settings[layout.ALPHAS]
        self._groups = int(groups.max(initial=0)) + 1
        starts = np.searchsorted(groups, np.arange(self._groups + 1))
        self._settings[layout.GROUP_START] = starts.astype(np.uint32)
        self._orders: dict[int, U32] = {}

    def propagate(self, batch: Batch, posteriors: F32, resume: bool = False) -> None:
        resumed = posteriors.copy() if resume else self._no_beliefs
        cap = self._settings[layout.CAP]
        self._choose(0, min(cap, STEADY), rounds=1)
        self._run(batch, resumed, posteriors)
        left = np.flatnonzero(batch.converged == 0)
        batch.iterations[left] = 0  # their first attempt is run again, and goes on for longer
        for attempt in range(len(self._alphas)):
            self._choose(attempt, cap, ROUNDS)
            for first in range(0, len(left), LANES):
                starts = self._no_beliefs if attempt else resumed
                self._run_in_step(batch, left[first : first + LANES], starts, posteriors)
            left = left[batch.converged[left] == 0]
            if not len(left):
                break

    def _choose(self, attempt: int, cap: int, rounds: int) -> None:
        if attempt not in self._orders:
            self._orders[attempt] = group_orders(self._groups, attempt)
        self._settings[layout.ALPHAS] = self._alphas[[attempt]]
        self._settings[layout.CAP] = cap
        self._settings[layout.ORDERS] = self._orders[attempt][:rounds].flatten()

    def _run_in_step(self, batch: Batch, rows: I64, resumed: F32, posteriors: F32) -> None:
        part = batch.part(rows)
        starts, beliefs = (array[rows] if len(array) else array for array in (resumed, posteriors))
        self._run(part, starts, beliefs)
        batch.correction[rows], batch.converged[rows] = part.correction, part.converged
        batch.iterations[rows] += part.iterations
        if len(posteriors):
            posteriors[rows] = beliefs


def compile_groups(problem: Problem, recipe: Recipe) -> Decode:
    """Faults are renumbered by group. Jumping about in a large code would miss the cache."""
    groups = groups_of(problem)
    order = np.argsort(groups, kind="stable")
    engine = GroupEngine(problem.cut(None, order), recipe, groups[order]).decoder(recipe.osd)
    places = np.argsort(problem.bits_of(order))

    def decode(shots: Shots) -> Decoded:
        detectors, erasures = checked_shots(problem, shots)
        flags = None if shots.erasures is None else np.take(erasures, order, axis=1)
        answer = engine(Shots(detectors, flags))
        return replace(answer, correction=np.take(np.asarray(answer.correction), places, axis=1))

    return decode
