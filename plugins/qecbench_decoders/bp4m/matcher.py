"""The Python side of the kernel, for one connected part of a matching graph."""

import numpy as np

from qecbench import Decoded, Problem, Shots
from qecbench_decoders.bp.batch import Batch
from qecbench_decoders.bp.variants import load_kernel
from qecbench_decoders.bp4m.decoders import Fallback
from qecbench_decoders.bp4m.paths import LEAST_ODDS, path_tables

# The rows that the kernel is compiled for: their lanes and type. Messages take 384 bytes for each
# pair of defects, so shots with more defects than CROWDED go through the narrow ones.
SINGLE, DOUBLE, NARROW = (32, np.float32), (16, np.float64), (2, np.float64)
CROWDED = 256
# No message is above 1 over the odds of reaching the boundary. Where those are at least NEAR, odds
# under NEGLIGIBLE are lost in a float32's rounding, and all the rest fit its range.
NEAR, NEGLIGIBLE = 1e-12, 1e-31


class Matcher:
    def __init__(self, graph: Problem, iterations: int, fallback: Fallback) -> None:
        self._kernel = load_kernel("bp4m", "bp4m_kernel")
        self._graph, self._paths = graph, path_tables(graph)
        odds = self._paths[0]
        is_small = odds.diagonal().min(initial=1) >= NEAR and odds.max(initial=0) <= 1
        self._wide = SINGLE if is_small else DOUBLE
        tiny = NEGLIGIBLE if is_small else LEAST_ODDS
        if is_small:
            odds[odds < NEGLIGIBLE] = 0  # or they would be subnormal, and slow
        self._settings = iterations, fallback == "force-each", fallback != "match", tiny
        self._match = None
        if fallback == "match":
            from qecbench_decoders.bp4m.fallback import ExactMatcher

            self._match = ExactMatcher(graph)

    def __call__(self, shots: Shots) -> Decoded:
        detectors, _, correction, _, _ = Batch.of(self._graph, shots)
        defects = self._kernel.count_defects(detectors)
        solved, settled = (defects == 0).view(np.uint8), (defects == 0).view(np.uint8)
        batch = detectors, correction, solved, settled
        # Lanes run in step, so they are given shots of nearly the same size.
        order = np.argsort(defects.astype(np.uint16), kind="stable")  # which NumPy sorts by radix
        _, small, large = np.split(order, np.searchsorted(defects[order], [1, CROWDED + 1]))
        for chosen, (lanes, kind) in ((small, self._wide), (large, NARROW)):
            if len(chosen):
                most = int(defects[chosen[-1]])
                rows = np.zeros((3 * most * most + 3 * most + 3, lanes), kind)
                self._kernel.bp4m(self._paths, rows, most, chosen.copy(), batch, self._settings)
        if self._match is not None and len(left := np.flatnonzero(solved == 0)):
            correction[left], solved[left] = self._match(detectors[left])
        return Decoded(
            correction=correction,
            converged=solved.view(np.bool_),
            iterations=self._settings[0] * (defects > 0),
            counts={"marginalization_failures": settled == 0},
        )
