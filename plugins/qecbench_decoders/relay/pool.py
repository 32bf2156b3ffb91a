"""The Python side of `pool_kernel.py`."""

import numpy as np

from qecbench import Problem
from qecbench_decoders.bp._types import I64
from qecbench_decoders.bp.batch import Batch
from qecbench_decoders.bp.osd import bit_columns, outcome_costs
from qecbench_decoders.bp.tanner import Tanner
from qecbench_decoders.bp.variants import load_kernel
from qecbench_decoders.relay.pieces import NONE
from qecbench_decoders.relay.pool_kernel import EMPTY

CLASSES = 4  # in a pool


class Pools:
    """A pool for each shot of a block."""

    def __init__(self, problem: Problem) -> None:
        self._kernel = load_kernel("relay", "pool_kernel").absorb
        self._faults = problem.num_faults
        work = [np.zeros(problem.num_bits, np.uint32) for _ in range(4)]
        self._arrays = (
            (*bit_columns(problem), problem.bit_starts.astype(np.uint32)),
            outcome_costs(Tanner(problem)),
            _bit_labels(problem),
            (*work, np.full(problem.num_detectors, NONE, np.uint32)),
        )
        self.clear(0)

    def clear(self, shots: int) -> None:
        self._guesses = np.empty((shots, CLASSES + 1, self._faults), np.uint32)
        self._entries = np.full((shots, CLASSES + 1, 3), (EMPTY, -1, 0), np.int64)

    def absorb(self, shots: I64, found: Batch) -> I64:
        """Add the converged answers to the pools of `shots`, and replace each by its pool's best.

        Returns the votes for the class of each best.
        """
        votes = np.zeros(len(shots), np.int64)
        answers = found.erasures, found.correction, found.converged, votes
        self._kernel(*self._arrays, self._guesses, self._entries, shots, *answers)
        return votes


def _bit_labels(problem: Problem) -> I64:
    """Each observable has a random label of 63 bits, as there may be more than 63 of them."""
    entries = problem.observable_matrix.tocoo()
    of_observables = np.random.default_rng(0).integers(2**63, size=problem.num_observables)
    labels = np.zeros(problem.num_bits, np.int64)
    np.bitwise_xor.at(labels, entries.col, of_observables[entries.row])
    return labels
