"""Decoding slices of shots: what runs inside a worker process."""

import time
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from qecbench.errors import Unsupported, describe
from qecbench.model.problem import Problem
from qecbench.model.shots import Decode, Shots
from qecbench.run.point import Point, Stage
from qecbench.run.scoring import Tally, score


@dataclass(frozen=True, order=True)
class Slice:
    """The shots `start:stop` of one chunk."""

    chunk: int
    start: int
    stop: int


@dataclass(frozen=True)
class Refusal:
    """Why a decoder gave no result."""

    status: Literal["skipped", "failed"]
    reason: str

    @classmethod
    def of(cls, error: BaseException, *, may_skip: bool) -> "Refusal":
        skipped = may_skip and isinstance(error, Unsupported)
        return cls("skipped" if skipped else "failed", describe(error))


@dataclass(frozen=True)
class Report:
    outcome: Tally | Refusal
    compile_seconds: float | None = None


class Worker:
    """Holds one built point and one compiled decoder at a time."""

    _stage: Stage
    _decode: Decode | None = None

    def run(self, point: Point | None, decoder: Any, piece: Slice) -> Report:
        """Decode a slice. None for `point` or `decoder` means the same as in the call before."""
        compile_seconds = None
        compiling = False
        try:
            if decoder is not None:
                self._decode = None  # free its memory first
                if point is not None:
                    self._stage = Stage(point)
                compiling, started = True, time.perf_counter()
                self._decode = compile_decoder(decoder, self._stage.problem)
                compiling, compile_seconds = False, time.perf_counter() - started
            return Report(self._decode_slice(piece), compile_seconds)
        except (Exception, SystemExit) as error:
            return Report(Refusal.of(error, may_skip=compiling))

    def _decode_slice(self, piece: Slice) -> Tally:
        assert self._decode is not None
        whole, truth = self._stage.chunk(piece.chunk)
        rows = slice(piece.start, piece.stop)
        given = copy_of(whole, rows)
        cpu, wall = time.process_time(), time.perf_counter()
        answer = self._decode(given)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        shots = Shots(whole.detectors[rows])
        tally, _ = score(self._stage.problem, self._stage.effects, shots, truth[rows], answer)
        tally.seconds, tally.cpu_seconds = wall, cpu
        return tally


def resolve_decoder(decoder: Any, problem: Problem) -> Any:
    """The decoder with the defaults that depend on the problem filled in.

    Raises `Unsupported` for one that would be blind to part of the problem.
    """
    if problem.erasure_rates is not None and not getattr(decoder, "uses_erasures", False):
        raise Unsupported("it would ignore the erasure flags (it does not set uses_erasures)")
    resolved = decoder.resolve(problem) if hasattr(decoder, "resolve") else decoder
    if type(resolved) is not type(decoder):
        raise TypeError(f"resolve must return a {type(decoder).__name__}")
    return resolved


def compile_decoder(decoder: Any, problem: Problem) -> Decode:
    decode: Decode = decoder.compile(problem)
    if not callable(decode):
        raise TypeError(f"compile must return a function, not {type(decode).__name__}")
    return decode


def copy_of(shots: Shots, rows: slice) -> Shots:
    """What a decoder is given: writing to it must not change what is scored."""
    erased = None if shots.erasures is None else np.array(shots.erasures[rows], np.uint8, order="C")
    return Shots(np.array(shots.detectors[rows], np.uint8, order="C"), erased)
