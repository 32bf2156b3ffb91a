"""Telling the rounds of a circuit or a model that does not state them."""

from typing import NamedTuple

import numpy as np
import stim

from qecbench.model.matrices import Indices, Matrix, weights
from qecbench.model.steps import Step, measures


class Rounds(NamedTuple):
    of_detectors: Indices | None
    noisy: int | None


def circuit_rounds(steps: list[Step]) -> Rounds:
    """A round measures each check once, and its detectors look back by one round at most.

    Circuits of any other shape, such as those that use an ancilla twice in a round, have none.
    """
    measured, spans, noise = _timeline(steps)
    starts, seen = [0], set[tuple[int, ...]]()
    for place, operator in enumerate(measured):
        if operator in seen:
            starts.append(place)
            seen.clear()
        if operator:
            seen.add(operator)
    if len(starts) < 2 or not spans:
        return Rounds(None, None)
    # What follows the last of the repeated measurements is the readout, a layer of its own.
    before = measured[starts[-2] : starts[-1]]
    # A first round may follow the measurements that prepare the code, which the readout repeats.
    repeated = set(before[before.index(measured[starts[-1]]) :] if len(starts) == 2 else before)
    end = 1 + max(i for i in range(starts[-1], len(measured)) if measured[i] in repeated)
    first, last = (np.searchsorted([*starts, end], spans, side="right") - 1).T
    if (last - first).max() != 1:
        return Rounds(None, None)
    noisy = set(np.searchsorted([*starts, end], noise, side="right") - 1) - {len(starts)}
    return Rounds(np.unique(last, return_inverse=True)[1], len(noisy) or None)


def _timeline(steps: list[Step]) -> tuple[list[tuple[int, ...]], list[tuple[int, int]], list[int]]:
    """What is measured, each detector's first and last record, and the record after each noise."""
    measured: list[tuple[int, ...]] = []
    spans, noise = [], []
    for name, arguments, groups in steps:
        now = len(measured)
        if name == "DETECTOR":
            offsets = groups[0] or (-1,)
            spans.append((max(now + min(offsets), 0), max(now + max(offsets), 0)))
        elif name != "OBSERVABLE_INCLUDE" and arguments:
            noise.append(now)
        if measures(name):
            real = name != "MPAD" and not name.startswith("HERALDED")
            measured += groups if real else [()] * len(groups)
    return measured, spans, noise


def model_rounds(dem: stim.DetectorErrorModel, effects: Matrix) -> Indices | None:
    """By a coordinate after the first that never falls, if no fault spans three of its values."""
    coordinates = [place for _, place in sorted(dem.get_detector_coordinates().items())]
    firsts = effects.indptr[np.flatnonzero(weights(effects))]
    for axis in reversed(range(1, min(map(len, coordinates), default=0))):
        values, rounds = np.unique([place[axis] for place in coordinates], return_inverse=True)
        if len(values) > 1 and len(firsts) and (np.diff(rounds) >= 0).all():
            touched = rounds[effects.indices]
            spans = np.maximum.reduceat(touched, firsts) - np.minimum.reduceat(touched, firsts)
            if spans.max() == 1:
                return rounds
    return None
