"""Scoring a decoder's answers. The harness takes no decoder's word where it can check."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qecbench.errors import InputError
from qecbench.model.effects import Effects
from qecbench.model.matrices import Bits
from qecbench.model.problem import Problem
from qecbench.model.shots import Decoded, Shots
from qecbench.results.tally import Tally


def score(
    problem: Problem, effects: Effects, shots: Shots, truth: Bits, answer: Any
) -> tuple[Tally, NDArray[np.bool_], NDArray[np.bool_]]:
    """The counts, which shots failed, and which had wrong observables.

    Raises `InputError` if the answer breaks the contract.
    """
    size = len(shots)
    if not isinstance(answer, Decoded):
        raise InputError(f"it returned {type(answer).__name__}, not a qecbench.Decoded")
    tally = Tally(shots=size)
    if answer.correction is not None:
        correction = _bits(answer.correction, "correction", (size, problem.num_bits))
        detectors, predicted = effects.of(correction)
        unconverged = _differ(detectors, shots.detectors)
    elif answer.observables is not None:
        predicted = _bits(answer.observables, "observables", truth.shape)
        if answer.converged is None:
            tally.unchecked = size
            unconverged = np.zeros(size, np.bool_)
        else:
            unconverged = _bits(answer.converged, "converged", (size,)) == 0
    else:
        raise InputError("it returned neither a correction nor observables")
    wrong = _differ(predicted, truth)
    failed = wrong | unconverged
    tally.errors = int(np.count_nonzero(failed))
    tally.observable_errors = int(np.count_nonzero(wrong))
    tally.unconverged = int(np.count_nonzero(unconverged))
    if answer.iterations is not None:
        tally.iterated, tally.iterations = size, _total(answer.iterations, "iterations", size)
    for name, values in answer.counts.items():
        tally.counts[str(name)] = _total(values, f"counts[{name!r}]", size)
    return tally, failed, wrong


def as_set(flags: NDArray[Any]) -> int:
    """Flags as the bits of an integer, the first lowest."""
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _differ(a: Bits, b: Bits) -> NDArray[np.bool_]:
    """Which rows differ. Few do, so finding the entries is quicker than reducing each row."""
    rows = np.zeros(len(a), np.bool_)
    rows[np.flatnonzero(a != b) // max(a.shape[1], 1)] = True
    return rows


def _numbers(given: Any, what: str, shape: tuple[int, ...]) -> NDArray[Any]:
    array = np.asarray(given)
    if array.shape != shape:
        raise InputError(f"its {what} has shape {array.shape}, but should have {shape}")
    if array.dtype.kind not in "biuf":
        raise InputError(f"its {what} must hold numbers, not {array.dtype}")
    return array


def _bits(given: Any, what: str, shape: tuple[int, ...]) -> Bits:
    array = _numbers(given, what, shape)
    if array.dtype.kind in "bu":
        binary = array.max(initial=0) <= 1
    else:
        binary = ((array == 0) | (array == 1)).all()
    if not binary:
        raise InputError(f"its {what} must hold only 0 and 1")
    return np.ascontiguousarray(array, np.uint8)


def _total(given: Any, what: str, size: int) -> int:
    array = _numbers(given, what, (size,)).astype(np.float64)
    if not (np.isfinite(array) & (array >= 0) & (array == np.floor(array))).all():
        raise InputError(f"its {what} must hold whole numbers, none negative")
    return int(array.sum())
