"""Smaller problems cut from a larger one."""

from dataclasses import replace
from typing import Any

import numpy as np

from qecbench.errors import InputError
from qecbench.model.matrices import Indices
from qecbench.model.problem import Problem


def cut(whole: Problem, detectors: Any, faults: Any, observables: Any) -> Problem:
    detectors = _indices(detectors, whole.num_detectors, "detectors")
    faults = _indices(faults, whole.num_faults, "faults")
    observables = _indices(observables, whole.num_observables, "observables")
    bits, widths = whole.bits_of(faults), whole.widths[faults]
    part = replace(
        whole,
        widths=widths,
        priors=whole.priors[faults, : 2 ** widths.max(initial=1)],
        detector_matrix=whole.detector_matrix[detectors][:, bits],
        observable_matrix=whole.observable_matrix[observables][:, bits],
        erasure_rates=_some(whole.erasure_rates, faults),
        detector_rounds=_some(whole.detector_rounds, detectors),
        detector_bases=_some(whole.detector_bases, detectors),
    )
    if whole._origin is not None:
        from qecbench.model.origins import CutOrigin

        part._set("_origin", CutOrigin(whole, detectors, faults, observables))
    return part


def narrowed(problem: Problem) -> tuple[Problem, Indices]:
    """The problem without the bits that flip nothing, and which bits are left."""
    used = np.zeros(problem.num_bits, np.bool_)
    used[problem.detector_matrix.indices] = used[problem.observable_matrix.indices] = True
    bits = np.flatnonzero(used)
    faults, owners, widths = np.unique(
        problem.bit_faults[bits], return_inverse=True, return_counts=True
    )
    # Each old outcome adds its chance to the outcome that its remaining bits spell.
    old_places = bits - problem.bit_starts[faults[owners]]
    new_places = np.arange(len(bits)) - (np.cumsum(widths) - widths)[owners]
    priors = np.zeros((len(faults), 2 ** widths.max(initial=1)))
    for outcome, chances in enumerate(problem.priors[faults].T):
        spelled = np.bincount(owners, (outcome >> old_places & 1) << new_places).astype(np.intp)
        priors[np.arange(len(faults)), spelled] += chances
    narrow = replace(
        problem,
        widths=widths,
        priors=np.minimum(priors, 1),
        detector_matrix=problem.detector_matrix[:, bits],
        observable_matrix=problem.observable_matrix[:, bits],
        erasure_rates=_some(problem.erasure_rates, faults),
    )
    narrow._set("_origin", problem._origin)
    return narrow, bits


def _indices(given: Any, size: int, what: str) -> Indices:
    if given is None:
        return np.arange(size)
    try:
        chosen: Indices = np.arange(size)[given]
    except IndexError as error:
        raise InputError(f"the {what} to keep must be indices below {size}, or a mask") from error
    if chosen.ndim != 1 or np.bincount(chosen).max(initial=0) > 1:
        raise InputError(f"the {what} to keep must be listed, each once")
    return chosen


def _some(values: Any, places: Indices) -> Any:
    return None if values is None else values[places]
