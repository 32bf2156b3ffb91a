"""The compiled decoder, which hands shots to the kernel."""

from dataclasses import replace

import numpy as np

from qecbench import Decoded, Problem, Shots
from qecbench_decoders.bp._types import F64
from qecbench_decoders.bp.batch import Batch
from qecbench_decoders.bp.solutions import class_labels
from qecbench_decoders.bp.variants import load_kernel
from qecbench_decoders.duet.confidence import confidence_of, light_logical
from qecbench_decoders.duet.duet_kernel import Answers
from qecbench_decoders.duet.layout import Priors
from qecbench_decoders.duet.paths import shortcut_for
from qecbench_decoders.duet.priors import RARE
from qecbench_decoders.duet.rivals import FINDING
from qecbench_decoders.duet.settings import MODERATE_LOGICAL, settings_for
from qecbench_decoders.duet.tables import graph_of, marginals_of, sources_of
from qecbench_decoders.duet.workspace import work_for

BLOCK = 256  # shots in a call, during which Ctrl-C has to wait


def is_calibrated_on(problem: Problem) -> bool:
    """Circuits of two bases with fixed priors, but no hypergraph of large distance.

    benchmarks/confidence.py shows those. On the gross code, failures can have no rival in sight.
    """
    has_fixed_priors = problem.soft_faults is None and problem.erasure_rates is None
    halves = problem.halves
    if problem.origin is None or not len(halves.links) or not has_fixed_priors:
        return False
    llrs = _usual_llrs(marginals_of(halves, halves.odds))
    logical = light_logical(halves, class_labels(halves.observable_matrix), llrs)
    return bool(logical.is_graph or logical.length <= MODERATE_LOGICAL)


def _usual_llrs(marginals: F64) -> F64:
    llrs: F64 = -np.log(marginals.clip(RARE, 0.3))
    return llrs


class Runner:
    """A compiled decoder. It keeps its arrays between calls, so it serves one thread."""

    def __init__(self, problem: Problem, effort: int) -> None:
        self._kernel = load_kernel("duet", "duet_kernel")
        self._problem = problem
        marginals = marginals_of(problem.halves, problem.halves.odds)
        self.graph, llrs = graph_of(problem, marginals), _usual_llrs(marginals)
        self.logical = light_logical(problem.halves, self.graph.labels, llrs)
        self.settings = settings_for(problem, self.graph, self.logical, effort)
        self._sources = sources_of(problem)
        shortcut = shortcut_for(problem.halves, marginals, not len(self._sources.seen))
        self.work = work_for(self.graph, shortcut, llrs, self.settings.ballots)
        columns, ends = len(self.graph.labels), len(self.graph.far_columns)
        self.priors = Priors(
            odds=np.zeros(columns),
            link_odds=np.zeros(ends),
            marginals=np.zeros(columns, np.float32),
            llrs=np.zeros(columns, np.float32),
            likely=np.array([columns], np.int64),
            has_rare=bool(self._sources.rare_llrs.any()),
        )
        self._kernel.load_priors(self.graph, self._sources, self.priors)

    def __call__(self, shots: Shots) -> Decoded:
        batch = Batch.of(self._problem, shots)
        answers = self.answer(batch)
        confidence = confidence_of(answers, self.logical)
        return replace(batch.decoded(counts={"legs": answers.legs}), confidence=confidence)

    def answer(self, batch: Batch) -> Answers:
        size = len(batch.detectors)
        legs, ballots = np.zeros((2, size), np.int64)
        found = batch.correction, batch.converged, batch.iterations
        findings = np.zeros((size, self.graph.rounds * FINDING), np.float32)
        answers = Answers(*found, legs, ballots, findings, np.zeros(size))
        records = self.graph, self._sources, self.priors, self.work, self.settings
        for first in range(0, size, BLOCK):
            rows = slice(first, first + BLOCK)
            detectors = batch.detectors[rows]
            given = [array[rows] for array in (batch.probabilities, batch.erasures) if len(array)]
            probabilities = np.zeros((len(detectors), len(self._sources.seen)), np.float32)
            if given:
                np.concatenate(given, 1, probabilities[:, : sum(each.shape[1] for each in given)])
            part = tuple(array[rows] for array in answers)
            self._kernel.decode(*records, detectors, probabilities, part)
        return answers
