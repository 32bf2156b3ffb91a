"""Decoding slices of shots: what runs inside a worker process."""

import time
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from qecbench.errors import Unsupported, describe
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
                self._decode = decoder.compile(self._stage.problem)
                compiling, compile_seconds = False, time.perf_counter() - started
            return Report(self._decode_slice(piece), compile_seconds)
        except (Exception, SystemExit) as error:
            return Report(Refusal.of(error, may_skip=compiling))

    def _decode_slice(self, piece: Slice) -> Tally:
        if not callable(self._decode):
            raise TypeError(f"compile must return a function, not {type(self._decode).__name__}")
        whole, truth = self._stage.chunk(piece.chunk)
        rows = slice(piece.start, piece.stop)
        erased = None if whole.erasures is None else whole.erasures[rows]
        shots = Shots(whole.detectors[rows], erased)
        # The decoder gets a copy: writing to it must not change what is scored.
        given = Shots(_copy(shots.detectors), None if erased is None else _copy(erased))
        cpu, wall = time.process_time(), time.perf_counter()
        answer = self._decode(given)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        tally = score(self._stage.problem, self._stage.effects, shots, truth[rows], answer)
        tally.seconds, tally.cpu_seconds = wall, cpu
        return tally


def _copy(bits: Any) -> Any:
    return np.array(bits, np.uint8, order="C")
