"""A point: one code, under one noise model, at one rate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qecbench.errors import InputError
from qecbench.model.code import Code
from qecbench.model.effects import Effects
from qecbench.model.experiment import Experiment
from qecbench.model.matrices import Bits
from qecbench.model.problem import Problem
from qecbench.model.shots import Shots
from qecbench.plugins.specs import canonical
from qecbench.run import chunks


@dataclass(frozen=True, eq=False)
class Point:
    """Only a recipe: it is small enough to send to a worker, which builds it into a `Stage`."""

    code: Code
    code_spec: str
    noise: Any
    p: float
    prior_p: float | None
    seed: int

    @cached_property
    def noise_spec(self) -> str:
        return canonical("noise", self.noise)

    @cached_property
    def key(self) -> str:
        """What the shots depend on, beside the seed. The prior is no part of it."""
        return f"{self.code.digest} {self.noise_spec} {self.p!r}"

    def __str__(self) -> str:
        return f"{self.code_spec}, {self.noise_spec}, p = {self.p:g}"


class Stage:
    """A point, built: what decoders are told there, its shots, and the means to score them."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self._experiment = self._build(point.p)
        truth = self._experiment.problem
        self.largest_chunk = chunks.largest_chunk(truth)
        rates = truth.erasure_rates
        self.erasure_rate = None if rates is None else float(f"{rates.mean():.12g}")
        self.problem: Problem = truth
        if point.prior_p is not None:
            self.problem = self._build(point.prior_p).problem
            if not _same_faults(truth, self.problem):
                raise InputError("its faults change with p, so it cannot take another prior")
        self._drawn: tuple[int, Shots, Bits] | None = None

    def _build(self, p: float) -> Experiment:
        experiment = self.point.noise.build(self.point.code, p)
        if not isinstance(experiment, Experiment):
            raise InputError(f"build returned {type(experiment).__name__}, not an Experiment")
        return experiment

    @cached_property
    def effects(self) -> Effects:
        return Effects(self._experiment.problem)

    def chunk(self, index: int) -> tuple[Shots, Bits]:
        """A chunk's shots and true observables. It is always drawn whole, whatever is used."""
        if self._drawn is None or self._drawn[0] != index:
            self._drawn = None
            size = chunks.chunk_size(index, self.largest_chunk)
            rng = chunks.stream(self.point.seed, self.point.key, index)
            self._drawn = index, *self.draw(size, rng)
        return self._drawn[1:]

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Shots, Bits]:
        shots, observables = self._experiment.source(size, rng)
        problem = self._experiment.problem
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


def _same_faults(a: Problem, b: Problem) -> bool:
    pairs = (a.detector_matrix, b.detector_matrix), (a.observable_matrix, b.observable_matrix)
    return np.array_equal(a.widths, b.widths) and all(
        x.shape == y.shape and not (x != y).nnz for x, y in pairs
    )
