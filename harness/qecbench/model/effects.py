"""What flipped fault bits do to the detectors and the observables."""

import numpy as np
from scipy import sparse

from qecbench.model.matrices import Bits, Indices
from qecbench.model.problem import Problem


class Effects:
    """Applies a problem's matrices to a batch, in time that grows with the flipped bits alone."""

    def __init__(self, problem: Problem) -> None:
        self._detectors = problem.detector_matrix.T.tocsr()
        self.num_bits, self.num_observables = problem.num_bits, problem.num_observables
        # Logical operators can be heavy, so each bit's observables are packed into words.
        entries = problem.observable_matrix.tocoo()
        self._words = np.zeros((-(-problem.num_observables // 64), problem.num_bits), "<u8")
        ones = np.uint64(1) << (entries.row % 64).astype(np.uint64)
        np.bitwise_or.at(self._words, (entries.row // 64, entries.col), ones)

    def of_places(self, places: Indices, shots: int) -> tuple[Bits, Bits]:
        """The detectors and observables, given the ascending flat indices into [shots, bits]."""
        width = self.num_bits
        starts = np.searchsorted(places, np.arange(shots + 1) * width)
        bits = places - np.repeat(np.arange(shots) * width, np.diff(starts))
        flips = sparse.csr_array((np.ones(len(bits), np.uint8), bits, starts), (shots, width))
        detectors = (flips @ self._detectors).toarray()
        detectors &= 1
        touched = np.flatnonzero(np.diff(starts))
        words = np.zeros((shots, len(self._words)), "<u8")
        for j, word in enumerate(self._words):
            words[touched, j] = np.bitwise_xor.reduceat(word[bits], starts[touched])
        count = self.num_observables
        return detectors, np.unpackbits(words.view(np.uint8), 1, count, bitorder="little")

    def of(self, bits: Bits) -> tuple[Bits, Bits]:
        """The detectors and observables, given contiguous uint8 [shots, bits] of 0 and 1."""
        return self.of_places(np.flatnonzero(bits.view(np.bool_)), len(bits))
