"""The usual kind of point: independent shots of an experiment, each decoded once."""

import time
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from qecbench.errors import InputError
from qecbench.interop.predictions import Predictions
from qecbench.model.effects import Effects
from qecbench.model.experiment import Experiment
from qecbench.model.matrices import Bits
from qecbench.model.problem import Problem
from qecbench.model.shots import Decode, Decoded, Shots
from qecbench.results.result import Chunk, Scored, digest_of
from qecbench.run import chunks
from qecbench.run.chunks import Slice
from qecbench.run.contender import Contender
from qecbench.run.latency import one_at_a_time
from qecbench.run.point import Point, Runner, Stage
from qecbench.run.scoring import as_set, score
from qecbench.windows.choices import Sliding


@dataclass(frozen=True, eq=False, kw_only=True)
class ShotPoint(Point):
    """The prior and the window change what decoders are told, and never the shots."""

    prior_p: float | None = None
    window: int | None = None
    sliding: Sliding | None = None

    @abstractmethod
    def experiment(self, p: float | None = None) -> Experiment:
        """At its own rate, or else at the prior's `p`."""

    def stage(self) -> "ShotStage":
        return ShotStage(self)

    def _telling(self) -> list[str]:
        """The flags for the prior and the window."""
        words = [] if self.prior_p is None else ["--prior-p", repr(self.prior_p)]
        if self.window is not None:
            words += ["--window", str(self.window), "--sliding", str(self.sliding)]
        return words


class ShotStage(Stage):
    """What decoders are told at a point, its shots, and the means to score them."""

    def __init__(self, point: ShotPoint) -> None:
        self.point = point
        self.experiment = _checked(point.experiment())
        self.problem = truth = self.experiment.problem
        rounds = self.experiment.rounds
        cells = chunks.CHUNK_CELLS if rounds is None else chunks.CIRCUIT_CELLS
        self.largest_chunk = chunks.largest_chunk(truth, cells)
        rates = truth.erasure_rates
        self.about = {
            "erasure_rate": None if rates is None else float(f"{rates.mean():.12g}"),
            "observables": truth.num_observables,
            "rounds": rounds,
            "prior_p": point.prior_p,
            "window": point.window,
            "sliding": point.sliding,
        }
        if point.prior_p is not None:
            self.problem = _checked(point.experiment(point.prior_p)).problem
            if not _same_faults(truth, self.problem):
                raise InputError("its faults change with p, so it cannot take another prior")
        self._drawn: tuple[int, Shots, Bits, str] | None = None

    @cached_property
    def effects(self) -> Effects:
        return Effects(self.experiment.problem)

    def compile(self, contender: Contender) -> Runner:
        if isinstance(contender.decoder, Predictions):
            return self._score_predicted
        decode = contender.compile(self.problem, self.point.window, self.point.sliding)
        return partial(self._run, decode, contender.latency)

    def _run(self, decode: Decode, latency: bool, piece: Slice) -> Scored:
        shots, truth, digest = self.take(piece)
        given = copy_of(shots)
        if latency:
            answer, timing = one_at_a_time(decode, given)
        else:
            cpu, wall = time.process_time(), time.perf_counter()
            answer = decode(given)
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        tally, failed, wrong = score(self.problem, self.effects, shots, truth, answer)
        if latency:
            tally += timing
        else:
            tally.seconds, tally.cpu_seconds = wall, cpu
        return Scored(Chunk(piece.chunk, len(piece), digest, as_set(failed), as_set(wrong)), tally)

    def _score_predicted(self, piece: Slice) -> Scored:
        shots, truth, digest = self.take(piece)
        answer = Decoded(observables=piece.predicted)
        tally, failed, wrong = score(self.problem, self.effects, shots, truth, answer)
        return Scored(Chunk(piece.chunk, len(piece), digest, as_set(failed), as_set(wrong)), tally)

    def take(self, piece: Slice) -> tuple[Shots, Bits, str]:
        """A slice's shots and true observables, and the digest of its whole chunk."""
        whole, truth, digest = self._chunk(piece.chunk)
        rows = slice(piece.start, piece.stop)
        erased = None if whole.erasures is None else whole.erasures[rows]
        return Shots(whole.detectors[rows], erased), truth[rows], digest

    def chunk(self, index: int) -> tuple[Shots, Bits]:
        """A chunk's shots and true observables. It is always drawn whole, whatever is used."""
        return self._chunk(index)[:2]

    def _chunk(self, index: int) -> tuple[Shots, Bits, str]:
        if self._drawn is None or self._drawn[0] != index:
            self._drawn = None
            size = chunks.chunk_size(index, self.largest_chunk)
            shots, truth = self.draw(size, chunks.stream(self.point.seed, self.point.key, index))
            arrays = (a for a in (shots.detectors, shots.erasures, truth) if a is not None)
            digest = digest_of(*(np.packbits(np.asarray(a, np.uint8)).tobytes() for a in arrays))
            self._drawn = index, shots, truth, digest
        return self._drawn[1:]

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Shots, Bits]:
        shots, observables = self.experiment.source(size, rng)
        problem = self.experiment.problem
        flags = None if problem.erasure_rates is None else (size, problem.num_faults)
        expected = (size, problem.num_detectors), flags, (size, problem.num_observables)
        erased = None if shots.erasures is None else shots.erasures.shape
        found = shots.detectors.shape, erased, observables.shape
        if found != expected:
            raise InputError(
                f"the noise model's detectors, erasures and observables have shapes {found}, "
                f"not {expected}"
            )
        return shots, np.asarray(observables, np.uint8)


def copy_of(shots: Shots, rows: slice | None = None) -> Shots:
    """What a decoder is given: writing to it must not change what is scored."""
    rows = rows or slice(None)
    erased = None if shots.erasures is None else np.array(shots.erasures[rows], np.uint8, order="C")
    return Shots(np.array(shots.detectors[rows], np.uint8, order="C"), erased)


def _checked(experiment: Any) -> Experiment:
    if not isinstance(experiment, Experiment):
        raise InputError(f"build returned {type(experiment).__name__}, not an Experiment")
    return experiment


def _same_faults(a: Problem, b: Problem) -> bool:
    pairs = (a.detector_matrix, b.detector_matrix), (a.observable_matrix, b.observable_matrix)
    return np.array_equal(a.widths, b.widths) and all(
        x.shape == y.shape and not (x != y).nnz for x, y in pairs
    )
