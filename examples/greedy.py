"""A decoder plugin in one file: `bench compare --codes toric --plugin examples/greedy.py`."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import qecbench


@dataclass(frozen=True)
class Greedy:
    """Flips the bit that clears the most detectors, again and again."""

    name: ClassVar[str] = "greedy"
    passes: int = qecbench.parameter(20, "the most bits to flip", low=1)

    def compile(self, problem: qecbench.Problem) -> qecbench.Decode:
        columns = problem.detector_matrix.T.toarray().astype(np.float32)

        def decode(shots: qecbench.Shots) -> qecbench.Decoded:
            left = shots.detectors.astype(np.float32)
            correction = np.zeros((len(shots), problem.num_bits), np.uint8)
            for _ in range(self.passes):
                gains = (2 * left - 1) @ columns.T
                rows = np.flatnonzero(gains.max(axis=1) > 0)
                best = gains[rows].argmax(axis=1)
                correction[rows, best] ^= 1
                left[rows] = (left[rows] + columns[best]) % 2
            return qecbench.Decoded(correction=correction)

        return decode


@qecbench.hookimpl
def qecbench_decoders() -> list[type]:
    return [Greedy]
