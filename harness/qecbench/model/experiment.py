"""A problem together with the source of its shots."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np

from qecbench.model.effects import Effects
from qecbench.model.matrices import Bits, Indices
from qecbench.model.problem import Problem
from qecbench.model.shots import Shots

if TYPE_CHECKING:
    import stim

Source: TypeAlias = Callable[[int, np.random.Generator], tuple[Shots, Bits]]
# The four bits of each outcome, as the bytes of one word.
_SPREAD = (np.arange(16)[:, None] >> np.arange(4) & 1).astype(np.uint8).view(np.uint32).ravel()


class Experiment:
    """What a noise model builds.

    Args:
        problem: what decoders are told.
        source: `source(count, rng)` returns that many `Shots` and their true observables,
            uint8 [count, observables], using no randomness but `rng`'s. By default the problem's
            own faults are sampled.
        rounds: the noisy rounds of syndrome extraction in one shot, if known.

    Attributes:
        circuit: the stim circuit that is sampled, or None.
    """

    def __init__(
        self, problem: Problem, source: Source | None = None, *, rounds: int | None = None
    ) -> None:
        self.problem = problem
        self.source: Source = source or FaultSampler(problem)
        self.rounds = rounds
        self.circuit: stim.Circuit | None = None

    @classmethod
    def from_circuit(
        cls, circuit: stim.Circuit, *, rounds: int | None = None, **about: Any
    ) -> Self:
        """`Problem.from_circuit(circuit, **about)`, with stim's shots of the circuit itself.

        Without `rounds`, they are counted in the circuit where its shape leaves no doubt.
        """
        from qecbench.model.from_stim import circuit_problem

        problem, counted = circuit_problem(circuit, about)
        circuit = circuit.copy()
        experiment = cls(problem, partial(_sample_circuit, circuit), rounds=rounds or counted)
        experiment.circuit = circuit
        return experiment

    @classmethod
    def from_dem(
        cls, dem: stim.DetectorErrorModel, *, rounds: int | None = None, **about: Any
    ) -> Self:
        """`Problem.from_dem(dem, **about)`, with stim's shots of the model."""
        return cls(Problem.from_dem(dem, **about), partial(_sample_dem, dem.copy()), rounds=rounds)


def _sample_circuit(
    circuit: stim.Circuit, count: int, rng: np.random.Generator
) -> tuple[Shots, Bits]:
    sampler = circuit.compile_detector_sampler(seed=int(rng.integers(2**63)))
    detectors, observables = sampler.sample(count, separate_observables=True)
    return Shots(detectors.view(np.uint8)), observables.view(np.uint8)


def _sample_dem(
    dem: stim.DetectorErrorModel, count: int, rng: np.random.Generator
) -> tuple[Shots, Bits]:
    detectors, observables, _ = dem.compile_sampler(seed=int(rng.integers(2**63))).sample(count)
    return Shots(detectors.view(np.uint8)), observables.view(np.uint8)


class FaultSampler:
    """Samples a problem's faults, in time that grows with the faults that occur."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._thresholds = np.cumsum(problem.priors[:, 1:], axis=1).T.copy()

    @cached_property
    def _effects(self) -> Effects:
        return Effects(self._problem)

    def __call__(self, count: int, rng: np.random.Generator) -> tuple[Shots, Bits]:
        problem, faults = self._problem, self._problem.num_faults
        # Draw candidates at the highest rate, then thin them to each fault's own.
        rate = min(float(self._thresholds[-1].max(initial=0)), 1)
        places = bernoulli_places(count * faults, rate, rng)
        draws = rng.random(len(places)) * rate
        which = places - places // max(faults, 1) * faults  # several times quicker than %
        outcomes = np.ones(len(places), np.uint8)
        for threshold in self._thresholds:
            outcomes += draws >= threshold.take(which)
        outcomes &= problem.priors.shape[1] - 1  # past the last threshold is no fault
        erased = None
        if problem.erasure_rates is not None:
            erased = (rng.random((count, faults)) < problem.erasure_rates).view(np.uint8)
            dense = np.zeros(count * faults, np.uint8)
            dense[places] = outcomes
            lost = np.flatnonzero(erased.view(np.bool_))
            dense[lost] = rng.integers(0, 16, len(lost)) % 2 ** problem.widths[lost % faults]
            places = np.flatnonzero(dense)
            outcomes = dense[places]
        shots = places // max(faults, 1)
        first_bits = shots * problem.num_bits + problem.bit_starts.take(places - shots * faults)
        ones = np.flatnonzero(_SPREAD.take(outcomes).view(np.bool_))
        flipped = first_bits.take(ones >> 2) + (ones & 3)
        detectors, observables = self._effects.of_places(flipped, count)
        return Shots(detectors, erased), observables


def bernoulli_places(size: int, rate: float, rng: np.random.Generator) -> Indices:
    """The ascending places of the successes among `size` trials, from the gaps between them."""
    if rate == 0 or size == 0:
        return np.zeros(0, np.intp)
    pieces, last = [], -1
    while last < size:
        expected = (size - last) * rate
        gaps = rng.geometric(rate, int(expected + 4 * expected**0.5) + 16)
        pieces.append(last + np.cumsum(np.minimum(gaps, size + 1)))  # or a tiny rate overflows
        last = int(pieces[-1][-1])
    places = np.concatenate(pieces)
    return places[: np.searchsorted(places, size)]
