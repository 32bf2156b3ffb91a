"""Running memories until they die (Kuo and Lai, Section V).

At each window a *virtual* decoder is also given one perfect round. If it fails, the memory is
dead. Otherwise the *actual* decoder corrects the window without that round, and life goes on.
"""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import numpy as np

from qecbench.errors import InputError
from qecbench.memory.cycle import repeated, same_effects
from qecbench.memory.memories import Memories, draw_block
from qecbench.model.answers import checked_numbers, outcome_of, rows_differ
from qecbench.model.effects import Effects
from qecbench.model.experiment import FaultSampler
from qecbench.model.problem import Problem
from qecbench.model.shots import Decode, Decoded, Shots
from qecbench.results.result import Chunk, Scored, digest_of
from qecbench.results.tally import Tally
from qecbench.run import chunks
from qecbench.run.chunks import Slice
from qecbench.run.contender import Contender
from qecbench.run.point import Runner, Stage
from qecbench.run.scoring import as_set
from qecbench.windows.sliding import Slider
from qecbench.windows.timeline import Timeline

if TYPE_CHECKING:
    from qecbench.memory.point import LifePoint

# A run stops on errors only between chunks, and a life is long. This many still fill the lanes.
CHUNK = 128


class LifeStage(Stage):
    """Its `problem` is the virtual decoder's."""

    def __init__(self, point: LifePoint) -> None:
        self.point, size = point, point.window
        # The window follows one round, which leaves it residual errors as every later one does.
        whole, cycle = repeated(point.noise, point.code, point.p, size + 1)
        if point.prior_p is not None:
            truth, whole = whole, repeated(point.noise, point.code, point.prior_p, size + 1)[0]
            if not same_effects(truth, whole):
                raise InputError("its faults change with p, so it cannot take another prior")
        self.timeline, self.source = Timeline(whole), FaultSampler(cycle)
        self.checks = cycle.num_detectors // 2
        self.problem = self.timeline.window(1, size + 2, observables=True).problem
        self.largest_chunk = min(chunks.largest_chunk(self.problem, chunks.CIRCUIT_CELLS), CHUNK)
        names = "prior_p", "window", "sliding", "max_rounds", "score"
        self.about = {name: getattr(point, name) for name in names}
        self.about["observables"] = whole.num_observables

    def compile(self, contender: Contender) -> Runner:
        return _Lives(self, contender)

    def stream(self, chunk: int, number: int) -> np.random.Generator:
        return chunks.stream(self.point.seed, f"{self.point.key} {chunk}", number)


class _Lives:
    def __init__(self, stage: LifeStage, contender: Contender) -> None:
        self._stage, self._point, self._tally = stage, stage.point, Tally()

        def compile_timed(problem: Problem) -> Decode:
            decode = contender.compile(problem)
            return lambda shots: self._timed(decode, shots)

        window = stage.timeline.window(1, self._point.window + 1)
        self._actual = Slider(
            window.problem, compile_timed, self._point.window, self._point.sliding
        )
        self._flips = window.effects[:, stage.checks :]
        self._virtual, self._effects = compile_timed(stage.problem), Effects(stage.problem)

    def __call__(self, piece: Slice) -> Scored:
        stage, point, size = self._stage, self._point, self._point.window
        self._tally = tally = Tally(shots=len(piece))
        streams = [stage.stream(piece.chunk, number) for number in range(piece.start, piece.stop)]
        shape = size, stage.checks, stage.problem.num_observables
        memories = Memories(stage.source, streams, shape)
        died, wrong, invalid = np.zeros((3, len(piece)), np.bool_)
        while True:
            numbers = memories.numbers
            wrong[numbers], invalid[numbers] = self._examine(memories)
            died[numbers] = wrong[numbers] | (invalid[numbers] & (point.score == "full"))
            ended = died[numbers] | (memories.rounds >= point.max_rounds)
            tally.rounds += int(memories.rounds[ended].sum())
            memories.keep(~ended)
            if not len(memories):
                break
            step = self._actual.step(Shots(memories.layers[:, :size].reshape(len(memories), -1)))
            self._count(step.answer, len(memories))
            memories.correct((step.committed @ self._flips).toarray() & 1)
            memories.advance(np.minimum(step.advance, point.max_rounds - memories.rounds))
        tally.errors, tally.observable_errors = int(died.sum()), int(wrong.sum())
        tally.unconverged = int((died & invalid).sum())
        digest = digest_of(draw_block(stage.source, stage.stream(piece.chunk, 0)).tobytes())
        return Scored(Chunk(piece.chunk, len(piece), digest, as_set(died), as_set(wrong)), tally)

    def _examine(self, memories: Memories) -> tuple[np.ndarray, np.ndarray]:
        """Where the virtual decoder has the observables wrong, and where it finds no correction."""
        detectors = memories.layers.reshape(len(memories), -1)
        answer = self._virtual(Shots(detectors.copy()))
        predicted, valid = outcome_of(answer, self._effects, detectors)
        self._count(answer, len(memories))
        if valid is None:
            self._tally.unchecked, valid = self._tally.shots, np.ones(len(memories), np.bool_)
        return rows_differ(predicted, memories.logicals), ~valid

    def _timed(self, decode: Decode, shots: Shots) -> Decoded:
        cpu, wall = time.process_time(), time.perf_counter()
        answer = decode(shots)
        self._tally.seconds += time.perf_counter() - wall
        self._tally.cpu_seconds += time.process_time() - cpu
        return answer

    def _count(self, answer: Decoded, size: int) -> None:
        added = Tally()
        if answer.iterations is not None:
            iterations = checked_numbers(answer.iterations, "iterations", (size,))
            added.iterated, added.iterations = size, int(iterations.sum())
        for name, values in answer.counts.items():
            added.counts[str(name)] = int(checked_numbers(values, str(name), (size,)).sum())
        self._tally += added
