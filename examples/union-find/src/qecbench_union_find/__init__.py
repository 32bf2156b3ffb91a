"""A union-find decoder, a code and a noise model, as qecbench plugins."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import qecbench
from qecbench import parameter


@dataclass(frozen=True)
class UnionFind:
    """Grows clusters around the defects until each is even, then peels them.

    Delfosse and Nickerson, "Almost-linear time decoding algorithm for topological codes".
    """

    name: ClassVar[str] = "union-find"
    uses_erasures: ClassVar[bool] = True
    weighted: bool = parameter(True, "cross likely edges sooner")

    def compile(self, problem: qecbench.Problem) -> qecbench.Decode:
        import numpy as np

        from qecbench_union_find.clusters import Graph

        view = problem.graphlike  # this raises Unsupported if there is no matching graph
        graph = Graph(view.problem.detector_matrix)
        rates = view.problem.bit_rates.clip(1e-12, 0.49)
        lengths = np.log((1 - rates) / rates) if self.weighted else np.ones(len(rates))

        def decode(shots: qecbench.Shots) -> qecbench.Decoded:
            erased = view.shots(shots).erasures
            edges = np.zeros((len(shots), len(lengths)), np.uint8)
            for shot in np.flatnonzero(shots.detectors.any(axis=1)):
                left = lengths if erased is None else np.where(erased[shot], 0, lengths)
                defects = np.flatnonzero(shots.detectors[shot]).tolist()
                edges[shot, graph.correct(defects, left.tolist())] = 1
            return qecbench.Decoded(correction=view.lift(edges))

        return decode


@dataclass(frozen=True)
class Strip:
    """A planar code with one distance against X errors, and another against Z errors."""

    name: ClassVar[str] = "strip"
    defaults: ClassVar[tuple[str, ...]] = ("3,height=5", "5,height=7")
    width: int = parameter(help="the distance against X errors", low=2)
    height: int = parameter(5, "the distance against Z errors", low=2)

    def build(self) -> qecbench.Code:
        from scipy.sparse import eye_array as eye
        from scipy.sparse import hstack, kron

        w, h = self.width, self.height
        qecbench.check_size(w * h + (w - 1) * (h - 1))
        # The hypergraph product of two repetition codes.
        across, down = (eye(n - 1, n) + eye(n - 1, n, k=1) for n in (w, h))
        hx = hstack([kron(down, eye(w)), kron(eye(h - 1), across.T)])
        hz = hstack([kron(eye(h), across), kron(down.T, eye(w - 1))])
        return qecbench.Code.from_css(hx, hz, distance=min(w, h), family="topological")


@dataclass(frozen=True)
class Patchy:
    """Depolarizing noise of rate p, but for a few qubits that are known to be worse."""

    name: ClassVar[str] = "patchy"
    rates: ClassVar[tuple[float, ...]] = (0.02, 0.04)
    every: int = parameter(7, "one qubit in this many is bad", low=1)
    factor: float = parameter(8.0, "how many times worse", low=1)

    def build(self, code: qecbench.Code, p: float) -> qecbench.Experiment:
        import numpy as np

        rates = np.full(code.n, p)
        rates[:: self.every] = min(p * self.factor, 0.75)
        each = rates / 3
        return qecbench.Experiment(qecbench.Problem.from_code(code, each, each, each))


@qecbench.hookimpl
def qecbench_decoders() -> list[type]:
    return [UnionFind]


@qecbench.hookimpl
def qecbench_codes() -> list[type]:
    return [Strip]


@qecbench.hookimpl
def qecbench_noise_models() -> list[type]:
    return [Patchy]
