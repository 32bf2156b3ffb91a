"""PyMatching, for the shots on which marginalization never converged."""

from contextlib import suppress

import numpy as np
import pymatching
from scipy import sparse

from qecbench import Problem
from qecbench_decoders.bp._types import U8
from qecbench_decoders.bp4m.paths import edge_lengths


class ExactMatcher:
    def __init__(self, graph: Problem) -> None:
        self._edges = graph.num_bits
        self._matching = pymatching.Matching.from_check_matrix(
            sparse.csc_matrix(graph.detector_matrix),
            weights=edge_lengths(graph),
            use_virtual_boundary_node=True,
        )
        self(np.zeros((1, graph.num_detectors), np.uint8))  # builds its search graph

    def __call__(self, detectors: U8) -> tuple[U8, U8]:
        """Corrections, and which shots have one."""
        with suppress(ValueError):  # one shot without a matching spoils the batch
            return self._matching.decode_batch(detectors), np.ones(len(detectors), np.uint8)
        correction = np.zeros((len(detectors), self._edges), np.uint8)
        matched = np.zeros(len(detectors), np.uint8)
        for shot, fired in enumerate(detectors):
            with suppress(ValueError):
                correction[shot], matched[shot] = self._matching.decode(fired), 1
        return correction, matched
