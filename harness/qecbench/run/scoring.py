"""Scoring a decoder's answers. The harness takes no decoder's word where it can check."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qecbench.errors import InputError
from qecbench.model.answers import checked_numbers, outcome_of, rows_differ
from qecbench.model.effects import Effects
from qecbench.model.matrices import Bits
from qecbench.model.problem import Problem
from qecbench.model.shots import Shots
from qecbench.results.tally import Tally


def score(
    problem: Problem, effects: Effects, shots: Shots, truth: Bits, answer: Any
) -> tuple[Tally, NDArray[np.bool_], NDArray[np.bool_]]:
    """The counts, which shots failed, and which had wrong observables.

    Raises `InputError` if the answer breaks the contract.
    """
    size = len(shots)
    predicted, valid = outcome_of(answer, effects, shots.detectors)
    tally = Tally(shots=size, unchecked=size if valid is None else 0)
    unconverged = np.zeros(size, np.bool_) if valid is None else ~valid
    wrong = rows_differ(predicted, truth)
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


def _total(given: Any, what: str, size: int) -> int:
    array = checked_numbers(given, what, (size,)).astype(np.float64)
    if not (np.isfinite(array) & (array >= 0) & (array == np.floor(array))).all():
        raise InputError(f"its {what} must hold whole numbers, none negative")
    return int(array.sum())
