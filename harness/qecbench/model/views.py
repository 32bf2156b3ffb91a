"""A problem restated in one-bit faults, for decoders that know no others."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qecbench.errors import Unsupported
from qecbench.model.matrices import Bits, Floats, Indices, Matrix, from_ones, support
from qecbench.model.problem import Problem
from qecbench.model.shots import Decode, Decoded, Shots

# A decoder pays a call for every part, so parts beyond this many are decoded together.
MAX_PARTS = 16


@dataclass(frozen=True, eq=False)
class View:
    """A problem of one-bit faults that stands for another, with the same detectors and observables.

    Bits that can never flip, or that no detector sees, are left out.
    """

    problem: Problem
    _original: Problem
    _bits: Indices  # for each of the view's faults, the original bit that stands for it
    _members: Matrix  # [view's faults, original bits]: the bits that were merged into each

    def shots(self, shots: Shots) -> Shots:
        """The same shots, with the erasure flags moved to the view's faults."""
        if shots.erasures is None:
            return shots
        faults = self._original.bit_faults
        erased = np.take(shots.erasures, faults[self._bits], axis=1)
        for merged in np.flatnonzero(np.diff(self._members.indptr) > 1).tolist():
            erased[:, merged] = shots.erasures[:, faults[support(self._members, merged)]].max(
                axis=1
            )
        return Shots(shots.detectors, erased)

    def lift(self, correction: Bits) -> Bits:
        """[shots, original bits], from a correction of shape [shots, view's faults]."""
        lifted = np.zeros((len(correction), self._original.num_bits), np.uint8)
        lifted[:, self._bits] = correction
        return lifted

    def compile_parts(self, compile_part: Callable[[Problem], Decode]) -> Decode:
        """A decoder for the original problem that decodes each independent part on its own.

        The X and Z halves of a CSS code are two parts. `compile_part` is called for each, and its
        decoder must return corrections. A shot has converged if all its parts have, and its
        iterations and counts are the largest of theirs.
        """
        parts = [(rows, columns, compile_part(part)) for rows, columns, part in self._parts]

        def decode(shots: Shots) -> Decoded:
            erased = self.shots(shots).erasures
            answers = []
            for rows, columns, decode_part in parts:
                flags = None if erased is None else np.take(erased, columns, axis=1)
                answers.append(decode_part(Shots(np.take(shots.detectors, rows, axis=1), flags)))
            return self._join(shots, answers)

        return decode

    def _join(self, shots: Shots, answers: list[Decoded]) -> Decoded:
        pieces = [np.asarray(answer.correction, np.uint8) for answer in answers]
        joined = np.concatenate([*pieces, np.zeros((len(shots), 1), np.uint8)], axis=1)
        converged = [answer.converged for answer in answers if answer.converged is not None]
        iterations = [answer.iterations for answer in answers if answer.iterations is not None]
        seen = ~shots.detectors[:, self._unexplained].any(axis=1)
        return Decoded(
            correction=np.take(joined, self._place_in_parts, axis=1),
            converged=np.all([*converged, seen], axis=0)
            if len(converged) == len(answers)
            else None,
            iterations=np.max(iterations, axis=0) if iterations else None,
            counts={
                name: np.max([answer.counts[name] for answer in answers], axis=0)
                for name in (answers[0].counts if answers else ())
            },
        )

    @cached_property
    def _unexplained(self) -> Indices:
        """The detectors that no fault flips."""
        return np.flatnonzero(np.diff(self.problem.detector_matrix.indptr) == 0)

    @cached_property
    def _place_in_parts(self) -> Indices:
        """Each original bit's column among the parts' joined answers, or the zero column after."""
        order = np.concatenate([np.zeros(0, np.intp), *(columns for _, columns, _ in self._parts)])
        places = np.full(self._original.num_bits, len(order))
        places[self._bits[order]] = np.arange(len(order))
        return places

    @cached_property
    def _parts(self) -> list[tuple[Indices, Indices, Problem]]:
        whole, matrix = self.problem, self.problem.detector_matrix
        _, labels = connected_components(sparse.block_array([[None, matrix], [matrix.T, None]]))
        _, part_of = np.unique(labels[whole.num_detectors :], return_inverse=True)
        parts = []
        for number in np.unique(part_of % MAX_PARTS):
            columns = np.flatnonzero(part_of % MAX_PARTS == number)
            rows = np.flatnonzero(np.diff(matrix[:, columns].indptr))
            part = replace(
                whole,
                widths=whole.widths[columns],
                priors=whole.priors[columns],
                detector_matrix=matrix[:, columns][rows],
                observable_matrix=whole.observable_matrix[:, columns],
                erasure_rates=None if whole.erasure_rates is None else whole.erasure_rates[columns],
            )
            parts.append((rows, columns, part))
        return parts


def binary_view(problem: Problem) -> View:
    detectors, observables = problem.detector_matrix.tocsc(), problem.observable_matrix.tocsc()
    return _merge(
        problem,
        lambda bit: (support(detectors, bit).tobytes(), support(observables, bit).tobytes()),
    )


def graphlike_view(problem: Problem) -> View:
    """Parallel edges become one, which keeps the observables of the likeliest."""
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
    return View(merged, problem, bits, from_ones(rows, members, (len(bits), problem.num_bits)))


def _fold(
    groups: Iterable[list[int]], values: Floats, join: Callable[[float, float], float]
) -> Floats:
    listed = values.tolist()
    return np.array([reduce(join, (listed[bit] for bit in group)) for group in groups], float)
