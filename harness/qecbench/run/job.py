"""A job: one decoder at one point, cut into slices and added up again in order."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any, Literal

from qecbench.results.row import Score
from qecbench.run.chunks import chunk_size
from qecbench.run.point import Point
from qecbench.run.scoring import Tally
from qecbench.run.worker import Refusal, Report, Slice

# Slices aim at this long, so that slow decoders share workers and show progress. They are never
# smaller than MIN_SLICE, so that a decoder that works across shots has some to work across.
SLICE_SECONDS = 1.0
MIN_SLICE = 64


@dataclass(frozen=True)
class Budget:
    shots: int
    max_errors: int | None
    score: Score


class Job:
    """Stopping is decided at the ends of chunks, in order, so counts do not depend on timing."""

    def __init__(
        self, point: Point, decoder: Any, label: str, largest_chunk: int, budget: Budget
    ) -> None:
        self.point, self.decoder, self.label, self.budget = point, decoder, label, budget
        self.erasure_rate: float | None = None
        self.tally = Tally()
        self.refusal: Refusal | None = None
        self.stopped: Literal["shots", "errors"] | None = None
        self.compile_seconds: float | None = None
        self._largest = largest_chunk
        self._chunk = self._offset = self._issued = 0  # where the next slice starts
        self._outstanding: deque[Slice] = deque()
        self._early: dict[Slice, Tally | Refusal] = {}  # finished ahead of an earlier slice

    @property
    def done(self) -> bool:
        return self.stopped is not None or self.refusal is not None

    @property
    def running(self) -> int:
        return len(self._outstanding) - len(self._early)

    @property
    def errors(self) -> int:
        """The count that is reported and stopped on."""
        return self.tally.errors if self.budget.score == "full" else self.tally.observable_errors

    @property
    def progress(self) -> float:
        by_errors = self.errors / self.budget.max_errors if self.budget.max_errors else 0
        return 1 if self.done else min(max(self.tally.shots / self.budget.shots, by_errors), 1)

    @property
    def wants_worker(self) -> bool:
        """Whether another slice is likely to be needed."""
        if self.done or self._issued == self.budget.shots:
            return False
        if not self._outstanding:
            return True
        if not self.tally.shots:
            return False
        if self._offset or self.budget.max_errors is None:
            return True
        return self.errors * self._issued < self.budget.max_errors * self.tally.shots

    def next_slice(self) -> Slice:
        size = chunk_size(self._chunk, self._largest)
        left = min(size - self._offset, self.budget.shots - self._issued)
        pace = SLICE_SECONDS * self.tally.shots / max(self.tally.seconds, 1e-9)
        count = math.ceil(left / math.ceil(left / max(pace, MIN_SLICE)))
        piece = Slice(self._chunk, self._offset, self._offset + count)
        self._issued += count
        self._offset += count
        if self._offset == size:
            self._chunk, self._offset = self._chunk + 1, 0
        self._outstanding.append(piece)
        return piece

    def record(self, piece: Slice, report: Report) -> None:
        if self.compile_seconds is None:
            self.compile_seconds = report.compile_seconds
        self._early[piece] = report.outcome
        while not self.done and self._outstanding and self._outstanding[0] in self._early:
            piece = self._outstanding.popleft()
            outcome = self._early.pop(piece)
            if isinstance(outcome, Refusal):
                self.refusal = outcome
                return
            self.tally += outcome
            ends_chunk = piece.stop == chunk_size(piece.chunk, self._largest)
            if self.tally.shots == self.budget.shots:
                self.stopped = "shots"
            elif ends_chunk and self.errors >= (self.budget.max_errors or math.inf):
                self.stopped = "errors"
