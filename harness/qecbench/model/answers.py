"""Checking a decoder's answer against the contract, and joining the answers for parts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qecbench.errors import InputError
from qecbench.model.effects import Effects
from qecbench.model.matrices import Bits
from qecbench.model.shots import Decoded


def outcome_of(
    answer: Any, effects: Effects, detectors: Bits
) -> tuple[Bits, NDArray[np.bool_] | None]:
    """The observables that an answer predicts; and on which shots it is valid, if that is known.

    Raises `InputError` if the answer breaks the contract.
    """
    size = len(detectors)
    if not isinstance(answer, Decoded):
        raise InputError(f"it returned {type(answer).__name__}, not a qecbench.Decoded")
    if answer.correction is not None:
        correction = checked_bits(answer.correction, "correction", (size, effects.num_bits))
        flipped, predicted = effects.of(correction)
        return predicted, ~rows_differ(flipped, detectors)
    if answer.observables is None:
        raise InputError("it returned neither a correction nor observables")
    predicted = checked_bits(answer.observables, "observables", (size, effects.num_observables))
    if answer.converged is None:
        return predicted, None
    return predicted, checked_bits(answer.converged, "converged", (size,)) == 1


def joined(answers: Sequence[Decoded], **fields: Any) -> Decoded:
    """An answer with these fields. A shot's iterations and counts are the largest of its parts'."""
    iterations = [answer.iterations for answer in answers if answer.iterations is not None]
    names = dict.fromkeys(name for answer in answers for name in answer.counts)
    return Decoded(
        iterations=np.max(iterations, axis=0) if iterations else None,
        counts={
            name: np.max([a.counts[name] for a in answers if name in a.counts], axis=0)
            for name in names
        },
        **fields,
    )


def rows_differ(a: Bits, b: Bits) -> NDArray[np.bool_]:
    """Few do, so finding the entries is quicker than reducing each row."""
    rows = np.zeros(len(a), np.bool_)
    rows[np.flatnonzero(a != b) // max(a.shape[1], 1)] = True
    return rows


def checked_numbers(given: Any, what: str, shape: tuple[int, ...]) -> NDArray[Any]:
    array = np.asarray(given)
    if array.shape != shape:
        raise InputError(f"its {what} has shape {array.shape}, but should have {shape}")
    if array.dtype.kind not in "biuf":
        raise InputError(f"its {what} must hold numbers, not {array.dtype}")
    return array


def checked_bits(given: Any, what: str, shape: tuple[int, ...]) -> Bits:
    array = checked_numbers(given, what, shape)
    if array.dtype.kind in "bu":
        binary = array.max(initial=0) <= 1
    else:
        binary = ((array == 0) | (array == 1)).all()
    if not binary:
        raise InputError(f"its {what} must hold only 0 and 1")
    return np.ascontiguousarray(array, np.uint8)
