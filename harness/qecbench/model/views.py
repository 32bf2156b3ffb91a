"""A problem restated in narrower faults, for decoders that know no others."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qecbench.errors import Unsupported
from qecbench.model.answers import joined
from qecbench.model.matrices import (
    Bits,
    Floats,
    Indices,
    Matrix,
    from_ones,
    multiplier,
    picker,
    selection,
    support,
    weights,
)
from qecbench.model.problem import Problem
from qecbench.model.shots import Decode, Decoded, Shots

# A decoder pays a call for every part, so parts beyond this many are decoded together.
MAX_PARTS = 16


@dataclass(frozen=True, eq=False)
class View:
    """A problem of narrow faults that stands for another, with the same detectors and observables.

    Bits that can never flip, or that no detector sees, are left out.
    """

    problem: Problem
    _original: Problem
    # [view's bits, original bits]: the bits that stand for each. Or a function that finds them,
    # for where that is slow or may fail: a decoder that predicts observables never asks.
    _lift: Matrix | Callable[[], Matrix]
    # [view's faults, original bits]: the bits that were merged into each, if more than those.
    _merged: Matrix | None = None

    def shots(self, shots: Shots) -> Shots:
        """The same shots, with the erasure flags moved to the view's faults."""
        if shots.erasures is None:
            return shots
        members, faults = self._members, self._original.bit_faults
        erased = np.take(shots.erasures, faults[members.indices[members.indptr[:-1]]], axis=1)
        for merged in np.flatnonzero(weights(members) > 1).tolist():
            erased[:, merged] = shots.erasures[:, faults[support(members, merged)]].max(axis=1)
        return Shots(shots.detectors, erased)

    def lift(self, correction: Bits) -> Bits:
        """[shots, original bits], from a correction of shape [shots, view's bits]."""
        return self._lifter(np.asarray(correction, np.uint8))

    @cached_property
    def _lift_matrix(self) -> Matrix:
        return self._lift() if callable(self._lift) else self._lift

    @cached_property
    def _lifter(self) -> Callable[[Bits], Bits]:
        return multiplier(self._lift_matrix)

    @cached_property
    def _members(self) -> Matrix:
        if self._merged is not None:
            return self._merged
        owners = selection(self.problem.bit_faults, self.problem.num_faults)
        return (owners.T @ self._lift_matrix).tocsr()

    def compile_parts(self, compile_part: Callable[[Problem], Decode]) -> Decode:
        """A decoder for the original problem that decodes each independent part on its own.

        The X and Z halves of a CSS code are two parts. `compile_part` is called for each, and its
        decoder must return corrections. A shot has converged if all its parts have, and its
        iterations and counts are the largest of theirs.
        """
        order = np.concatenate([np.zeros(0, np.intp), *(faults for _, faults, _ in self._parts)])
        lift = multiplier(self._lift_matrix[self.problem.bits_of(order)])
        parts = [(picker(r), picker(faults), compile_part(part)) for r, faults, part in self._parts]

        def decode(shots: Shots) -> Decoded:
            erased = self.shots(shots).erasures
            answers = []
            for detectors_of, faults_of, decode_part in parts:
                flags = None if erased is None else faults_of(erased)
                answers.append(decode_part(Shots(detectors_of(shots.detectors), flags)))
            return self._join(shots, answers, lift)

        return decode

    def _join(self, shots: Shots, answers: list[Decoded], lift: Callable[[Bits], Bits]) -> Decoded:
        pieces = [np.asarray(answer.correction, np.uint8) for answer in answers]
        bits = np.concatenate([*pieces, np.zeros((len(shots), 0), np.uint8)], axis=1)
        converged = [answer.converged for answer in answers if answer.converged is not None]
        seen = ~shots.detectors[:, self._unexplained].any(axis=1)
        known = np.all([*converged, seen], axis=0) if len(converged) == len(answers) else None
        return joined(answers, correction=lift(bits), converged=known)

    @cached_property
    def _unexplained(self) -> Indices:
        """The detectors that no fault flips."""
        return np.flatnonzero(np.diff(self.problem.detector_matrix.indptr) == 0)

    @cached_property
    def _parts(self) -> list[tuple[Indices, Indices, Problem]]:
        whole = self.problem
        matrix = whole.detector_matrix @ selection(whole.bit_faults, whole.num_faults)
        _, labels = connected_components(sparse.block_array([[None, matrix], [matrix.T, None]]))
        _, part_of = np.unique(labels[whole.num_detectors :], return_inverse=True)
        parts = []
        for number in np.unique(part_of % MAX_PARTS):
            faults = np.flatnonzero(part_of % MAX_PARTS == number)
            rows = np.flatnonzero(weights(matrix[:, faults]))
            parts.append((rows, faults, whole.cut(rows, faults)))
        return parts


def binary_view(problem: Problem) -> View:
    if problem._origin is not None:
        from qecbench.model.stim_views import mechanism_view

        return mechanism_view(problem, problem._origin.mechanisms(decomposed=False))
    detectors, observables = problem.detector_matrix.tocsc(), problem.observable_matrix.tocsc()
    return _merge(
        problem,
        lambda bit: (support(detectors, bit).tobytes(), support(observables, bit).tobytes()),
    )


def graphlike_view(problem: Problem) -> View:
    """Parallel edges become one, which keeps the observables of the likeliest."""
    if problem._origin is not None:
        from qecbench.model.stim_views import edge_view

        return edge_view(problem, problem._origin.mechanisms(decomposed=True))
    detectors = problem.detector_matrix.tocsc()
    most = int(np.diff(detectors.indptr)[_live_bits(problem)].max(initial=0))
    if most > 2:
        raise Unsupported(f"no matching graph: one fault bit flips {most} detectors")
    return _merge(problem, lambda bit: support(detectors, bit).tobytes())


def _live_bits(problem: Problem) -> Indices:
    # A flag outweighs any prior, so where there are flags every bit can flip.
    possible = (problem.bit_rates > 0) | (problem.erasure_rates is not None)
    seen = np.bincount(problem.detector_matrix.indices, minlength=problem.num_bits) > 0
    return np.flatnonzero(possible & seen)


def _merge(problem: Problem, key: Callable[[int], Hashable]) -> View:
    """Make one fault of the bits that share a key. It flips when an odd number of them do."""
    grouped: dict[Hashable, list[int]] = {}
    for bit in _live_bits(problem).tolist():
        grouped.setdefault(key(bit), []).append(bit)
    groups = list(grouped.values())
    bits = np.array([max(group, key=problem.bit_rates.__getitem__) for group in groups], np.intp)
    rates = _fold(groups, problem.bit_rates, lambda a, b: a * (1 - b) + b * (1 - a))
    erasure_rates = None
    if problem.erasure_rates is not None:
        of_bits = problem.erasure_rates[problem.bit_faults]
        erasure_rates = _fold(groups, of_bits, lambda a, b: min(a + b * (1 - a), 1))
    merged = replace(
        problem,
        widths=np.ones(len(bits), np.intp),
        priors=np.stack([1 - rates, rates], axis=1),
        detector_matrix=problem.detector_matrix[:, bits],
        observable_matrix=problem.observable_matrix[:, bits],
        erasure_rates=erasure_rates,
    )
    rows = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    members = [bit for group in groups for bit in group]
    lift = selection(bits, problem.num_bits)
    return View(merged, problem, lift, from_ones(rows, members, lift.shape))


def _fold(
    groups: Iterable[list[int]], values: Floats, join: Callable[[float, float], float]
) -> Floats:
    listed = values.tolist()
    return np.array([reduce(join, (listed[bit] for bit in group)) for group in groups], float)
