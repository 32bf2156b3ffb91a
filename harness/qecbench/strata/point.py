"""The errors of one weight as a point of a run, for workers to decode and a store to keep."""

import secrets
import time
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qecbench.model.effects import Effects
from qecbench.model.matrices import Indices
from qecbench.model.shots import Decode
from qecbench.results.result import Chunk, Scored, digest_of
from qecbench.results.row import Score
from qecbench.results.tally import Tally
from qecbench.run import chunks
from qecbench.run.chunks import Slice
from qecbench.run.contender import Contender
from qecbench.run.point import Point, Runner, Stage
from qecbench.run.sampled import ShotPoint, copy_of
from qecbench.run.scoring import as_set, score
from qecbench.strata.faults import Faults
from qecbench.strata.pruning import STARTS, pruned
from qecbench.strata.weights import Weights


class Task(NamedTuple):
    """A weight is sampled, unless it is `enumerated`, or that many of its failures are pruned."""

    weight: int
    enumerated: bool = False
    pruning: int = 0

    def details(self, weights: Weights) -> dict[str, Any]:
        weight = self.weight
        chances = weights.chances[weight], weights.below(weight), weights.above(weight)
        # Rounded, as they are part of a result's identity.
        chance, below, above = (float(f"{x:.10g}") for x in chances)
        ways = weights.ways(weight) if self.enumerated else None
        found = {"chance": chance, "below": below, "above": above}
        return found | {"weight": weight, "ways": ways, "pruning": self.pruning}


@dataclass(frozen=True)
class Whole:
    """A point with all its weights. It stays equal to itself when it is sent to a worker."""

    point: ShotPoint = field(compare=False)
    token: str = field(default_factory=secrets.token_hex)


class Ground:
    """What the weights of a point share, as building it for each would take most of the run."""

    def __init__(self, point: ShotPoint) -> None:
        self.stage = point.stage()
        self.faults = Faults.of(self.stage.experiment)
        self.weights = Weights(self.faults.chances, self.faults.starts)
        self.effects = Effects(self.stage.problem)
        self._compiled: dict[tuple[str, str], Decode] = {}

    def decoder(self, contender: Contender) -> Decode:
        key = contender.label, contender.spec
        if key not in self._compiled:
            self._compiled.clear()
            told = self.stage.point
            self._compiled[key] = contender.compile(self.stage.problem, told.window, told.sliding)
        return self._compiled[key]


@lru_cache(maxsize=1)
def ground(whole: Whole) -> Ground:
    return Ground(whole.point)


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightPoint(Point):
    """`details` are all that an estimate needs to know of it, and are stored with its results."""

    whole: Whole
    score: Score
    details: dict[str, Any]

    @classmethod
    def of(cls, whole: Whole, task: Task, score: Score) -> "WeightPoint":
        built = ground(whole)
        details = task.details(built.weights) | {"faults": built.faults.digest}
        return cls(whole=whole, score=score, details=details, seed=whole.point.seed)

    @property
    def key(self) -> str:
        return f"{self.whole.point.key} weight {self.details['weight']}"

    @property
    def about(self) -> dict[str, Any]:
        return self.whole.point.about | {"details": self.details}

    @property
    def plugins(self) -> tuple[Any, ...]:
        return self.whole.point.plugins

    @property
    def available(self) -> int | None:
        ways: int | None = self.details["ways"]
        return ways

    def stage(self) -> "WeightStage":
        return WeightStage(self)

    def __str__(self) -> str:
        return f"{self.whole.point}, weight {self.details['weight']}"


class WeightStage(Stage):
    def __init__(self, point: WeightPoint) -> None:
        self._point, self._ground = point, ground(point.whole)
        whole = self._ground.stage
        self.problem, self.largest_chunk, self.about = (
            whole.problem,
            whole.largest_chunk,
            whole.about,
        )
        self._drawn = lru_cache(maxsize=1)(self._draw)

    def compile(self, contender: Contender) -> Runner:
        run = self._prune if self._point.details["pruning"] else self._run
        return partial(run, self._ground.decoder(contender))

    def _run(self, decode: Decode, piece: Slice) -> Scored:
        point, weights = self._point, self._ground.weights
        if point.available is None:
            errors, digest = self._drawn(piece.chunk)
            errors = errors[piece.start : piece.stop]
        else:
            errors = weights.ranked(point.details["weight"], piece.first, len(piece))
            digest = point.details["faults"]
        tally, failed, wrong = self._scored(decode, errors)
        if len(failing := errors[failed if point.score == "full" else wrong]):
            tally.first_failure = self._ground.faults.describe(failing[0])
            if point.available is not None:
                tally.failed_chance = weights.share_of(failing)
        return Scored(Chunk(piece.chunk, len(piece), digest, as_set(failed), as_set(wrong)), tally)

    def _prune(self, decode: Decode, piece: Slice) -> Scored:
        """Its one shot is a whole search, from the failures among the first errors drawn."""
        point, spent = self._point, Tally()

        def fails(errors: Indices) -> NDArray[np.bool_]:
            nonlocal spent
            tally, failed, wrong = self._scored(decode, errors)
            spent += tally
            return failed if point.score == "full" else wrong

        errors, digest = self._drawn(0)
        errors = errors[: STARTS * point.details["pruning"]]
        failing = errors[fails(errors)][: point.details["pruning"]]
        found = Tally(shots=1)
        if len(failing):
            lightest = pruned(failing, fails, chunks.stream(point.seed, point.key, -1))
            found.first_failure = self._ground.faults.describe(lightest)
            found.counts["weight"] = len(lightest)
        found.seconds, found.counts["decoded"] = spent.seconds, spent.shots
        return Scored(Chunk(piece.chunk, 1, digest, 0, 0), found)

    def _scored(
        self, decode: Decode, errors: Indices
    ) -> tuple[Tally, NDArray[np.bool_], NDArray[np.bool_]]:
        shots, truth = self._ground.faults.shots(errors)
        given = copy_of(shots)
        cpu, wall = time.process_time(), time.perf_counter()
        answer = decode(given)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        tally, failed, wrong = score(self.problem, self._ground.effects, shots, truth, answer)
        tally.seconds, tally.cpu_seconds = wall, cpu
        return tally, failed, wrong

    def _draw(self, index: int) -> tuple[Indices, str]:
        point, size = self._point, chunks.chunk_size(index, self.largest_chunk)
        rng = chunks.stream(point.seed, point.key, index)
        errors = self._ground.weights.drawn(point.details["weight"], size, rng)
        return errors, digest_of(errors.astype(np.dtype("<i8")).tobytes())
