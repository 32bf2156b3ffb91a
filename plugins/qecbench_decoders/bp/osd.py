"""The Python side of ordered-statistics decoding, for the shots on which BP does not converge."""

from collections.abc import Callable, Iterator

import numpy as np

from qecbench import Decoded, Problem, Shots, Unsupported
from qecbench_decoders.bp._types import F32, I32, U32
from qecbench_decoders.bp.batch import Batch
from qecbench_decoders.bp.guesses import UNIT
from qecbench_decoders.bp.tanner import IMPOSSIBLE, Tanner
from qecbench_decoders.bp.variants import load_kernel

# Shots go through in blocks whose posteriors are about this many numbers.
BLOCK = 2**22
LEAST_BLOCK = 64
MAX_OSD_DETECTORS = 50_000  # the elimination then takes 600 MiB
MAX_CYCLE_BYTES = 2**30


class Osd:
    """The kernel and its buffers, which serve one thread.

    Args:
        order: 0 for no search. Otherwise the sweep takes pairs among this many free columns.
        greedy: make a greedy sweep in place of the usual one. It looks only at as many free columns
            as there are checks, which in a circuit is a small share.
    """

    def __init__(self, problem: Problem, order: int, *, greedy: bool = False) -> None:
        checks, bits = problem.num_detectors, problem.num_bits
        words = checks // 64 + 1
        cycles = 0 if order == 0 else min(bits, max(checks, order)) if greedy else bits
        if checks > MAX_OSD_DETECTORS:
            raise Unsupported(f"osd takes {MAX_OSD_DETECTORS:,} detectors at most, not {checks:,}")
        if 8 * cycles * words > MAX_CYCLE_BYTES:
            raise Unsupported(f"a sweep of {bits:,} columns needs over 1 GiB; osd=0 makes none")
        self._kernel = load_kernel("bp", "osd_kernel")
        self._bits, self._search = bits, (int(order), int(greedy))
        tanner = Tanner(problem)
        self._outcome_start = tanner.outcome_start.astype(np.uint32)
        self._impossible = np.flatnonzero(tanner.prior_llrs() >= IMPOSSIBLE)
        self._owners = np.searchsorted(tanner.outcome_start, self._impossible, "right") - 1
        sizes = checks, cycles, 2 * checks + 2, problem.num_faults
        self._arrays = (
            bit_columns(problem),
            outcome_costs(tanner),
            tuple(np.zeros(size, np.uint32) for size in sizes),
            np.zeros((checks + 2, 2 * words), np.uint64),
            np.full(128 * words, -1, np.int64),
            np.zeros((cycles, words), np.uint64),
        )

    def solve(self, batch: Batch, posteriors: F32) -> None:
        """Answer the shots that have not converged. All that have a solution then have."""
        stuck = np.flatnonzero(batch.converged == 0).copy()
        if not len(stuck):
            return
        posteriors = np.take(posteriors, stuck, axis=0)
        # BP may have passed over the outcomes that cannot happen, or clipped their priors.
        erased = batch.erasures[stuck][:, self._owners] if len(batch.erasures) else False
        posteriors[:, self._impossible] = np.where(
            erased, posteriors[:, self._impossible], np.float32(IMPOSSIBLE)
        )
        keys = np.empty((len(stuck), self._bits), np.int64)
        self._kernel.rank_bits(self._outcome_start, posteriors, keys)
        keys.sort()
        self._kernel.osd(*self._arrays, *batch[:4], stuck, keys, *self._search)


class WithOsd:
    """A compiled decoder.

    Args:
        propagate: BP. It fills in a batch, and the posteriors of the shots that do not converge.
    """

    def __init__(
        self, problem: Problem, propagate: Callable[[Batch, F32], None], order: int
    ) -> None:
        self._problem, self._propagate, self._osd = problem, propagate, Osd(problem, order)

    def __call__(self, shots: Shots) -> Decoded:
        batch = Batch.of(self._problem, shots)
        needed = np.zeros_like(batch.converged)
        for rows, posteriors in blocks(self._problem, len(shots)):
            block = batch.part(rows)
            self._propagate(block, posteriors)
            needed[rows] = 1 - block.converged
            self._osd.solve(block, posteriors)
        return batch.decoded(counts={"osd": needed})


def blocks(problem: Problem, shots: int) -> Iterator[tuple[slice, F32]]:
    """Runs of shots, each with room for its posteriors."""
    outcomes = int((2**problem.widths - 1).sum())
    size = max(BLOCK // max(outcomes, 1), LEAST_BLOCK)
    for first in range(0, shots, size):
        count = min(size, shots - first)
        yield slice(first, first + count), np.zeros((count, outcomes), np.float32)


def bit_columns(problem: Problem) -> tuple[U32, ...]:
    """The `graph` of `osd_kernel.py`."""
    columns, faults = problem.detector_matrix.tocsc(), problem.bit_faults
    flips = 16 * faults + (1 << (np.arange(problem.num_bits) - problem.bit_starts[faults]))
    return tuple(np.array(part, np.uint32) for part in (columns.indptr, columns.indices, flips))


def outcome_costs(tanner: Tanner) -> I32:
    """The `costs` of `guesses.py`."""
    llrs = tanner.llr_table()
    costs = np.zeros((len(llrs) + 1, 16), np.int32)
    costs[:-1, : llrs.shape[1]] = np.rint(llrs * UNIT)
    return costs.flatten()
