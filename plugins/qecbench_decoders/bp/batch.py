"""The arrays that a kernel is handed. Kernels check no bounds, so shots are checked here."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qecbench import Decoded, Problem, Shots
from qecbench_decoders.bp._types import I64, U8


class Batch(NamedTuple):
    """The `batch` of `layout.py`: shots, and room for their answers."""

    detectors: U8
    erasures: U8
    correction: U8
    converged: U8
    iterations: I64

    @classmethod
    def of(cls, problem: Problem, shots: Shots) -> Self:
        size = len(shots)
        detectors, erasures = checked_shots(problem, shots)
        correction = np.zeros((size, problem.num_bits), np.uint8)
        return cls(
            detectors, erasures, correction, np.zeros(size, np.uint8), np.zeros(size, np.int64)
        )

    def part(self, rows: Any) -> Self:
        """Some shots: in place for a slice, and a copy for indices."""
        arrays: tuple[NDArray[Any], ...] = self
        return type(self)(*(array[rows] if len(array) else array for array in arrays))

    def decoded(
        self, *, iterates: bool = True, counts: Mapping[str, NDArray[Any]] | None = None
    ) -> Decoded:
        return Decoded(
            correction=self.correction,
            converged=self.converged.view(np.bool_),
            iterations=self.iterations if iterates else None,
            counts=counts or {},
        )


def checked_shots(problem: Problem, shots: Shots) -> tuple[U8, U8]:
    """Detectors and erasure flags that are safe for a kernel. No flags is an array of no rows."""
    detectors = _bits(shots.detectors, "detectors", (len(shots), problem.num_detectors))
    if shots.erasures is None:
        return detectors, np.zeros((0, problem.num_faults), np.uint8)
    if problem.erasure_rates is None:
        raise ValueError("the shots have erasure flags, but the problem has no erasure rates")
    return detectors, _bits(shots.erasures, "erasures", (len(shots), problem.num_faults))


def _bits(given: Any, what: str, shape: tuple[int, int]) -> U8:
    array = np.asarray(given)
    if array.shape != shape:
        raise ValueError(f"{what} must have shape {shape}, not {array.shape}")
    if array.max(initial=0) > 1 or (array.dtype.kind not in "bu" and (array != (array > 0)).any()):
        raise ValueError(f"{what} must hold only 0 and 1")
    return np.require(array, np.uint8, ["C", "W", "O"])


def aligned_rows(count: int, length: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeroed rows that start on a cache line."""
    buffer = np.zeros(count * length + 64, dtype)
    skip = -buffer.ctypes.data % 64 // buffer.itemsize
    return buffer[skip : skip + count * length].reshape(count, length)
