"""The Python side of the kernels for pure erasures."""

from typing import Any

import numpy as np

from qecbench import Decode, Decoded, Problem, Shots
from qecbench_decoders.bp.batch import Batch
from qecbench_decoders.bp.variants import load_kernel


def compile_flip(problem: Problem, iterations: int) -> Decode:
    return _Solver(problem, "gd_flip", int(iterations), iterates=True)


def compile_gaussian(problem: Problem, peel_first: bool) -> Decode:
    if peel_first:  # little is left to eliminate, so splitting the shots would cost more
        return _Solver(problem, "gaussian", True, iterates=True)
    return problem.binary.compile_parts(
        lambda part: _Solver(part, "gaussian", False, iterates=False)
    )


class _Solver:
    def __init__(self, problem: Problem, function: str, setting: Any, *, iterates: bool) -> None:
        self._kernel = getattr(load_kernel("erasure", "solvers_kernel"), function)
        self._problem, self._setting, self._iterates = problem, setting, iterates
        columns = problem.detector_matrix.tocsc()
        weights = np.diff(columns.indptr)
        bits = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
        parts = columns.indptr, columns.indices, bits, problem.bit_faults[bits]
        self._columns = tuple(np.array(part, np.uint32) for part in parts)
        checks, size = problem.num_detectors, problem.num_bits + 1
        self._scratch: list[Any] = [
            np.zeros(checks, np.int64),
            np.zeros(size, np.uint8),
            np.zeros(size, np.uint32),
        ]
        if function == "gaussian":
            words = size // 64 + 1
            self._scratch += [np.zeros(checks, np.int64), np.zeros(size, np.int64)]
            self._scratch += [np.zeros((checks, words), np.uint64), np.zeros(words, np.uint64)]

    def __call__(self, shots: Shots) -> Decoded:
        if shots.erasures is None:
            raise ValueError("the shots have no erasure flags")
        batch = Batch.of(self._problem, shots)
        self._kernel(self._columns, tuple(batch), self._setting, *self._scratch)
        return batch.decoded(iterates=self._iterates)
