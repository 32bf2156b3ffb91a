"""Was a wrong answer likelier than the truth?

Many errors have the same detectors and observables, and a decoder may return any of them. So the
answer and the truth are each replaced by the likeliest such error that we can find. Faults that
flip the same things are merged into one *mechanism*, whose cost is −log of its odds. The search is
exact where matching can do it, and is otherwise BP-OSD's, helped by the two errors that are known.
"""

import math
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import combinations, pairwise
from operator import xor
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from qecbench.decoding.config import DecoderConfig
from qecbench.errors import Unsupported
from qecbench.model.matrices import (
    Bits,
    Floats,
    Indices,
    Matrix,
    column_groups,
    from_pairs,
    grouped,
    parity,
    weights,
)
from qecbench.model.mechanisms import odd_probabilities
from qecbench.model.problem import Problem
from qecbench.model.shots import Decode, Shots
from qecbench.plugins.registry import Registry
from qecbench.plugins.specs import choose

# What a mechanism flips: detectors, and then observables numbered after the last detector.
Flips: TypeAlias = frozenset[int]
Error: TypeAlias = frozenset[Flips]
Kind: TypeAlias = Literal["search", "hard", "tie", "invalid", "unknown"]

# Per-shot probabilities are float32, so smaller differences of cost are rounding.
TIE = 1e-5


class Weighed(NamedTuple):
    """The likeliest errors found with the true observables, and with those of the answer.

    `log_ratio` is ln P(wrong) − ln P(right).
    """

    kind: Kind
    log_ratio: float | None = None
    right: Error | None = None
    wrong: Error | None = None


def events_of(problem: Problem, bits: Bits) -> tuple[Indices, Indices]:
    """The faults that are in an error, [bits], and their outcomes."""
    ones = np.flatnonzero(bits)
    faults, owners = np.unique(problem.bit_faults[ones], return_inverse=True)
    return faults, np.bincount(owners, problem.outcomes.of_bits[ones]).astype(np.intp)


def flips_of(effects: Matrix) -> list[Flips]:
    ones = effects.indices.tolist()
    return [frozenset(ones[start:stop]) for start, stop in pairwise(effects.indptr.tolist())]


class Likelihood:
    """The mechanisms of a problem, as the `seen` detectors and the observables tell them apart.

    Attributes:
        exact: whether matching has found the likeliest errors of every shot so far.
    """

    def __init__(self, problem: Problem, seen: Indices) -> None:
        self._problem, self._detectors = problem, problem.num_detectors
        self._read = np.append(seen, self._detectors + np.arange(problem.num_observables))
        self._hashes = problem.outcomes.hashes(self._read)
        self._events = faults, outcomes = np.nonzero(self._hashes)
        # Outcomes of one fault exclude each other, so they add. Those of different faults cancel.
        hashes = self._hashes[faults, outcomes]
        firsts, self._pair_of_event = grouped(hashes + faults.astype(np.uint64))
        self._fault_of_pair = faults[firsts]
        chosen, self._mechanism_of_pair = grouped(hashes[firsts])
        self._examples = faults, outcomes = faults[firsts[chosen]], outcomes[firsts[chosen]]
        self._effects = self._masked(problem.outcomes.effects(faults, outcomes))
        self._flips = flips_of(self._effects)
        self._numbers = {flips: i for i, flips in enumerate(self._flips)}
        # A mechanism that only one fault can cause excludes that fault's other such mechanisms.
        self._owners = np.where(np.bincount(self._mechanism_of_pair) == 1, faults, -1)
        self._registry, self.exact = Registry(built_in_only=True), True
        self._rates, self._costs = np.zeros((2, 0))
        self._search: tuple[Indices, Decode] | None = None

    def error(self, problem: Problem, bits: Bits) -> Error:
        """The mechanisms of an error in `problem`, which has the same detectors."""
        return self.error_of(problem.outcomes.effects(*events_of(problem, bits)))

    def error_of(self, effects: Matrix) -> Error:
        flips = flips_of(self._masked(effects))
        return reduce(xor, (frozenset([each]) for each in flips if each), frozenset[Flips]())

    def event(self, flips: Flips) -> tuple[int, int] | None:
        """A fault and an outcome that flip just these."""
        i = self._numbers.get(flips)
        return None if i is None else (int(self._examples[0][i]), int(self._examples[1][i]))

    def weigh(
        self, shot: Shots, truth: Bits, predicted: Bits, error: Error | None, answer: Error | None
    ) -> Weighed:
        """For one shot with these true and predicted observables. Either error may be unknown."""
        self._set_priors(shot)
        right, wrong = (
            self._likeliest(np.append(shot.detectors, observables), known)
            for observables, known in ((truth, error), (predicted, answer))
        )
        if right is None or wrong is None:  # both searches find an error whenever there is one
            return Weighed("unknown" if right is None else "search", None, right, wrong)
        right, wrong = self._improved(right, wrong), self._improved(wrong, right)
        gain = self._cost(right - wrong) - self._cost(wrong - right)
        if math.isnan(gain):  # the model allows neither
            return Weighed("unknown", None, right, wrong)
        if abs(gain) < TIE:
            return Weighed("tie", 0.0, right, wrong)
        kind: Kind = "hard" if gain > 0 else "search"
        return Weighed(kind, gain if math.isfinite(gain) else None, right, wrong)

    def _masked(self, effects: Matrix) -> Matrix:
        is_read = np.isin(np.arange(effects.shape[1]), self._read)
        return parity(effects @ sparse.diags_array(is_read, dtype=np.uint8))

    def _set_priors(self, shot: Shots) -> None:
        priors = priors_in(self._problem, shot)
        happens = np.bincount(self._pair_of_event, priors[self._events])
        either = happens + (priors * (self._hashes == 0)).sum(axis=1)[self._fault_of_pair]
        rates = odd_probabilities(self._mechanism_of_pair, happens / np.where(either, either, 1))
        if not np.array_equal(rates, self._rates):
            with np.errstate(divide="ignore"):
                self._costs = np.log1p(-rates) - np.log(rates)
            self._rates, self._search = rates, None

    def _cost(self, error: Iterable[Flips]) -> float:
        numbers = (self._numbers.get(flips) for flips in error)
        return sum(math.inf if i is None else float(self._costs[i]) for i in numbers)

    def _owner(self, flips: Flips) -> int:
        return int(self._owners[self._numbers[flips]]) if flips in self._numbers else -1

    def _likeliest(self, flipped: Bits, known: Error | None) -> Error | None:
        found = [
            self._joined(each) for each in (known, self._searched(flipped)) if each is not None
        ]
        return reduce(self._improved, sorted(found, key=self._cost)) if found else None

    def _searched(self, flipped: Bits) -> Error | None:
        """Decode with the observables as further detectors."""
        live, decode = self._search = self._search or self._compile()
        wanted = flipped * np.isin(np.arange(len(flipped)), self._read)
        chosen = live[np.flatnonzero(np.asarray(decode(Shots(wanted[None])).correction))]
        error = frozenset(self._flips[i] for i in chosen)
        owners = [owner for owner in self._owners[chosen] if owner >= 0]
        self.exact &= len(owners) == len(set(owners))
        return error if _total(error) == set(np.flatnonzero(wanted).tolist()) else None

    def _compile(self) -> tuple[Indices, Decode]:
        live = np.flatnonzero(self._rates)
        effects = self._effects[live]
        problem = Problem.from_check_matrix(effects.T, self._rates[live].clip(max=1 - 1e-12))

        def compiled(spec: str) -> tuple[Indices, Decode]:
            (choice,) = choose(self._registry, "decoder", spec)
            return live, DecoderConfig.of(choice).resolve(problem).compile(problem)

        if weights(effects).max(initial=0) <= 2:
            return compiled("mwpm")
        self.exact = False
        try:
            return compiled("bposd")
        except Unsupported:  # the table of its sweep would be too large
            return compiled("bposd:order=0")

    def _joined(self, error: Error) -> Error:
        """With two mechanisms replaced by their sum, as X and Z by Y, wherever that is likelier."""
        while pair := next(self._joinable(error), None):
            error = error - {*pair} ^ {pair[0] ^ pair[1]}
        return error

    def _joinable(self, error: Error) -> Iterator[tuple[Flips, Flips]]:
        owners = {flips: self._owner(flips) for flips in error}
        taken = set(owners.values()) - {-1}
        for a, b in combinations(sorted(error, key=sorted), 2):
            if owners[a] == owners[b] >= 0:
                yield a, b
            elif (both := a ^ b) in self._numbers and self._cost([both]) < self._cost([a, b]):
                is_free = self._owner(both) not in taken - {owners[a], owners[b]}
                if is_free or both in error:
                    yield a, b

    def _improved(self, error: Error, other: Error) -> Error:
        """`error`, with the likelier side of each cluster where the two differ to no effect."""
        for cluster in self._clusters(sorted(error ^ other, key=sorted)):
            if not _total(cluster) and self._cost(cluster & other) < self._cost(cluster & error):
                error ^= cluster
        return error

    def _clusters(self, mechanisms: list[Flips]) -> Iterator[Error]:
        """Mechanisms are joined by a detector that they share, or by the fault that owns both."""
        links = [
            (link, i)
            for i, flips in enumerate(mechanisms)
            for link in [*(d for d in flips if d < self._detectors), self._link_of_owner(flips)]
            if link >= 0
        ]
        shape = self._detectors + self._problem.num_faults, len(mechanisms)
        groups = column_groups(from_pairs(links, shape))
        for group in np.unique(groups):
            yield frozenset(mechanisms[i] for i in np.flatnonzero(groups == group))

    def _link_of_owner(self, flips: Flips) -> int:
        return owner if (owner := self._owner(flips)) < 0 else self._detectors + owner


def _total(error: Error) -> Flips:
    return reduce(xor, error, frozenset[int]())


def priors_in(problem: Problem, shot: Shots) -> Floats:
    """[faults, outcomes], given the shot's probabilities and erasures."""
    priors, soft = problem.priors.copy(), problem.soft_faults
    if soft is not None and shot.probabilities is not None:
        rates = shot.probabilities[0].astype(float)
        priors[soft] *= (rates / problem.fault_rates[soft])[:, None]
        priors[soft, 0] = 1 - rates
    if shot.erasures is not None:
        erased = np.flatnonzero(shot.erasures[0])
        priors[erased] = problem.outcomes.valid[erased] / 2 ** problem.widths[erased, None]
    return priors
