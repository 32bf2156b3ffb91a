"""The Python side of the relay kernel: its buffers, random numbers and fixed-point scale."""

from collections.abc import Sequence

import numpy as np

from qecbench import Decoded, Problem, Shots, Unsupported
from qecbench_decoders.bp._types import F32, I16, I64
from qecbench_decoders.bp.batch import Batch, aligned_rows
from qecbench_decoders.bp.rows import LLR_MAX
from qecbench_decoders.bp.variants import load_kernel
from qecbench_decoders.relay import min_sum
from qecbench_decoders.relay.min_sum import WIDTH
from qecbench_decoders.relay.relay_kernel import IDLE

# Min-sum has no scale of its own, so the 16 bits are shared out in terms of the largest prior.
REPLY_REACH = 8  # replies are clipped to this many of it
MEMORY_REACH = 4  # and γ (Q − Π) to this many of the largest reply
ERASED_SHARE = 1 / 32  # an erased fault's prior. At 0, nothing would move inside a stopping set.
MAX_DEGREE = 250  # which leaves the largest prior 16 steps
# Within runs of this many faults, those of one degree go together, so that branches are predicted.
RUN = 1024


class Runner:
    """A compiled decoder for one-bit faults. It keeps its buffers, so it serves one thread.

    Args:
        legs: the iterations, the least γ and the greatest γ of each.
    """

    def __init__(
        self, problem: Problem, legs: Sequence[tuple[int, float, float]], solutions: int
    ) -> None:
        self._kernel = load_kernel("relay", "relay_kernel").relay
        self._problem = problem
        columns = problem.detector_matrix.tocsc()
        degrees = np.diff(columns.indptr)
        priors, limits = fixed_point(problem, int(degrees.max(initial=0)))
        fault_keys, leg_keys = draw_keys(problem.num_faults, len(legs))
        order = np.lexsort((degrees, np.arange(len(degrees)) // RUN))
        columns = columns[:, order]
        self._graph = tuple(
            np.array(a, np.uint32) for a in (columns.indptr, columns.indices, order)
        )
        lanes = aligned_rows(1, min_sum.BELIEF + WIDTH, np.int16)[0]
        lanes[min_sum.LANE_BIT :][:WIDTH] = 1 << np.arange(WIDTH)
        self._state = (
            np.column_stack([priors, np.zeros_like(priors), *fault_keys])[order],
            np.zeros(problem.num_detectors, np.int16),
            lanes,
            aligned_rows(columns.nnz, WIDTH, np.int16),
            aligned_rows(problem.num_detectors, min_sum.NEW_PARITY + WIDTH, np.int16),
            aligned_rows(problem.num_faults, WIDTH, np.int16),
        )
        self._settings = limits, np.column_stack([_leg_table(legs), leg_keys]), int(solutions)
        self._silence_is_best = bool((priors >= 0).all())

    def __call__(self, shots: Shots) -> Decoded:
        batch = Batch.of(self._problem, shots)
        self.propagate(batch, np.zeros((0, self._problem.num_faults), np.float32))
        return batch.decoded()

    def propagate(self, batch: Batch, posteriors: F32) -> None:
        """Fill in a batch, and `posteriors`, if it has rows, where the first leg fails."""
        fired = np.count_nonzero(batch.detectors, axis=1)
        # Heavy syndromes tend to take longest, and one that starts late leaves other lanes idle.
        queue = np.argsort(-fired, kind="stable")
        if self._silence_is_best:
            batch.converged[fired == 0] = 1
            queue = queue[: np.count_nonzero(fired)].copy()
        self._state[0][:, min_sum.ERASED] = 0
        progress = np.full((WIDTH, 5), IDLE, np.int64)
        arrays = *batch, posteriors
        self._kernel(self._graph, self._state, arrays, self._settings, queue, progress)


def fixed_point(problem: Problem, degree: int) -> tuple[I16, I16]:
    """The priors, and the kernel's `limits`, such that no sum at a fault can overflow."""
    if degree > MAX_DEGREE:
        raise Unsupported(f"one fault flips {degree} detectors; its limit is {MAX_DEGREE}")
    most = np.iinfo(np.int16).max // (1 + MEMORY_REACH + degree)
    with np.errstate(divide="ignore"):
        llrs = np.log(problem.priors[:, 0]) - np.log(problem.priors[:, 1])
    largest = min(np.abs(llrs[np.isfinite(llrs)]).max(initial=0), LLR_MAX) or 1
    unit = most // REPLY_REACH
    priors = np.rint(np.clip(llrs / largest * unit, -most, most)).astype(np.int16)
    return priors, np.array([most, MEMORY_REACH * most, max(unit * ERASED_SHARE, 1)], np.int16)


def draw_keys(faults: int, legs: int) -> tuple[I16, I16]:
    """The table of γ in factors: [2, faults] and [legs], where the whole could take gigabytes.

    Fault j's draw in leg r is key[j] * leg_key[r] + offset[j] in 16 bits: uniform, and independent
    between faults.
    """
    of_faults = np.random.default_rng(0).integers(-(2**15), 2**15, (2, faults), np.int16)
    of_faults[0] |= 1  # with odd keys and distinct leg keys, no fault repeats a draw
    return of_faults, np.random.default_rng(1).permutation(2**16)[:legs].astype(np.int16)


def _leg_table(legs: Sequence[tuple[int, float, float]]) -> I64:
    iterations, low, high = np.array(legs, float).T
    middle, half_span = np.trunc(np.array([high + low, high - low]) / 2 * (2**15 - 1))
    return np.column_stack([iterations, middle, half_span]).astype(np.int64)
