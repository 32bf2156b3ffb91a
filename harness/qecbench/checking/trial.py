"""A decoder on one problem, with the shots and the tools that the checks share."""

import pickle
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qecbench.errors import InputError
from qecbench.model.answers import checked_bits, outcome_of
from qecbench.model.matrices import Bits
from qecbench.model.problem import Problem
from qecbench.model.shots import Decode, Decoded, Shots
from qecbench.run.contender import Contender
from qecbench.run.sampled import ShotStage, copy_of
from qecbench.run.scoring import score

SHOTS = 40  # more than the lanes of a kernel that works across shots
HARD_SHOTS = 6
HARDNESS = 3  # how many shots are laid on each other to make a hard one


class Breach(Exception):
    """The decoder breaks the contract."""


class NotApplicable(Exception):
    """The check has nothing to say about this decoder on this problem."""


class Answer(NamedTuple):
    """A copy of what the decoder returned, and what the harness makes of it."""

    given: Decoded
    observables: Bits
    valid: NDArray[np.bool_] | None

    def fails(self, truth: Bits) -> NDArray[np.bool_]:
        wrong: NDArray[np.bool_] = (self.observables != truth).any(axis=1)
        return wrong if self.valid is None else wrong | ~self.valid


class Trial:
    """Raises `Unsupported` for a problem that the decoder would be skipped on."""

    def __init__(self, stage: ShotStage, contender: Contender) -> None:
        self.stage = stage
        # Its own copy, so that a decoder that writes to it cannot make others fail.
        self.problem: Problem = pickle.loads(pickle.dumps(stage.problem))
        self.contender = contender.resolve(self.problem)
        self.decode = self.compile()

    def compile(self) -> Decode:
        return self.contender.compile(self.problem)

    def answer(self, shots: Shots, decode: Decode | None = None) -> Answer:
        return self.examine(shots, (decode or self.decode)(copy_of(shots)))

    def examine(self, shots: Shots, given: Any) -> Answer:
        effects = self.stage.effects
        try:
            observables, valid = outcome_of(given, effects, shots.detectors)
            score(self.stage.problem, effects, shots, observables, given)
            if given.converged is not None:
                checked_bits(given.converged, "converged", (len(shots),))
        except InputError as error:
            raise Breach(str(error)) from error
        return Answer(pickle.loads(pickle.dumps(_plain(given))), observables.copy(), valid)

    @cached_property
    def sample(self) -> tuple[Shots, Bits]:
        """Shots of the point, among which are an empty one, a repeated one, and some hard ones."""
        drawn, truth = self.stage.draw(SHOTS + HARDNESS * HARD_SHOTS, np.random.default_rng(0))

        def mixed(rows: Bits, join: np.ufunc) -> Bits:
            hard = join.reduce(rows[SHOTS:].reshape(HARDNESS, HARD_SHOTS, -1))
            whole = np.concatenate([rows[:8], hard, 0 * rows[:1], rows[8:SHOTS], hard[:1]])
            return whole.astype(np.uint8)

        erased = None if drawn.erasures is None else mixed(drawn.erasures, np.bitwise_or)
        return Shots(mixed(drawn.detectors, np.bitwise_xor), erased), mixed(truth, np.bitwise_xor)

    @cached_property
    def usual(self) -> Answer:
        """Its answer to `sample`, as one batch."""
        return self.answer(self.sample[0])

    def silence(self, count: int) -> Shots:
        shots = self.sample[0]
        rows = take(shots, np.zeros(count, np.intp))
        return Shots(0 * rows.detectors, None if rows.erasures is None else 0 * rows.erasures)


def take(shots: Shots, rows: Any) -> Shots:
    return Shots(shots.detectors[rows], None if shots.erasures is None else shots.erasures[rows])


def parts_of(answer: Decoded) -> Iterator[tuple[str, NDArray[Any]]]:
    """Its arrays, by name."""
    for name in ("correction", "observables", "converged", "iterations"):
        if (value := getattr(answer, name)) is not None:
            yield name, np.asarray(value)
    yield from ((f"counts[{key!r}]", np.asarray(value)) for key, value in answer.counts.items())


def _plain(answer: Decoded) -> Decoded:
    arrays = {name: value for name, value in parts_of(answer) if "[" not in name}
    return Decoded(**arrays, counts={key: np.asarray(v) for key, v in answer.counts.items()})
