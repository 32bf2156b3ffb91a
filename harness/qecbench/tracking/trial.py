"""Measuring one decoder on one workload, in this process."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from qecbench.errors import InputError, Unsupported
from qecbench.model.shots import Shots
from qecbench.plugins.registry import Kind, Registry
from qecbench.plugins.specs import Choice, choose
from qecbench.run.code_point import CodePoint
from qecbench.run.contender import Contender
from qecbench.run.sampled import ShotStage, copy_of
from qecbench.run.scoring import score
from qecbench.tracking.workloads import Workload, is_quick

# One timing lasts about this long: enough for the clock, and short beside the machine's moods.
TIMING_SECONDS = 0.03
MIN_TIMED_SHOTS = 32

registry = cache(Registry)


@dataclass(frozen=True)
class Accuracy:
    shots: int
    failures: list[int]  # which shots
    digest: str  # of the shots: two results can be paired only if theirs agree
    iterations: float | None
    harness_seconds: float  # sampling and scoring
    timed_shots: int  # how many shots one timing should take


def timed(action: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return action(), time.perf_counter() - start


def _one(kind: Kind, spec: str) -> Choice:
    try:
        (choice, *more) = choose(registry(), kind, spec)
    except InputError as error:
        raise Unsupported(f"this version lacks it: {error}") from error
    if more:
        raise InputError(f"a workload takes one {kind}, but {spec} is several")
    return choice


@lru_cache(maxsize=1)
def _prepared(workload: Workload) -> tuple[ShotStage, Shots, Any, float]:
    code = _one("code", workload.code).value.build()
    noise = _one("noise", workload.noise).value
    stage = CodePoint(code=code, code_spec=workload.code, noise=noise, p=workload.p).stage()
    size = min(workload.shots, MIN_TIMED_SHOTS) if is_quick() else workload.shots
    (shots, truth), seconds = timed(lambda: stage.draw(size, np.random.default_rng(0)))
    return stage, shots, truth, seconds


class Trial:
    """Raises `Unsupported` if the decoder does not suit the workload, or either is unknown."""

    def __init__(self, workload: Workload, decoder: str) -> None:
        self._stage, self._shots, self._truth, self._sampling_seconds = _prepared(workload)
        self._contender = Contender.of(_one("decoder", decoder)).resolve(self._stage.problem)
        self._decode = self._contender.compile(self._stage.problem)

    def setup_seconds(self) -> float:
        """The time to compile once more, which leaves out the imports of the first time."""
        return timed(lambda: self._contender.compile(self._stage.problem))[1]

    def accuracy(self) -> Accuracy:
        size, stage, given = len(self._shots), self._stage, self._first(len(self._shots))
        answer, decoding = timed(lambda: self._decode(given))
        effects = stage.effects
        (tally, failed, _), scoring = timed(
            lambda: score(stage.problem, effects, self._shots, self._truth, answer)
        )
        return Accuracy(
            shots=size,
            failures=np.flatnonzero(failed).tolist(),
            digest=hashlib.sha256(self._shots.detectors.tobytes()).hexdigest(),
            iterations=tally.iterations / size if tally.iterated else None,
            harness_seconds=self._sampling_seconds + scoring,
            timed_shots=min(max(int(size * TIMING_SECONDS / decoding), MIN_TIMED_SHOTS), size),
        )

    def seconds_per_shot(self, shots: int) -> float:
        given = self._first(shots)
        return timed(lambda: self._decode(given))[1] / len(given)

    def _first(self, count: int) -> Shots:
        return copy_of(self._shots, slice(count))
