"""PyMatching, given only graphs that it reads correctly."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pymatching
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qecbench import Decode, Decoded, Problem, Shots, Unsupported, View

# PyMatching refuses the infinite weight of an edge that is certain.
SURE = 1e-15


def compile_matching(problem: Problem, *, correlated: bool) -> Decode:
    # The view is asked for either way: from a model, PyMatching silently drops hyperedges.
    graph = problem.graphlike.problem
    if problem.erasure_rates is not None:
        if correlated:
            raise Unsupported("PyMatching's correlated mode cannot be given erasure flags")
        return ErasureMatching(problem.binary)
    if correlated and graph.num_faults:
        if graph.bit_rates.max() > 0.5 or problem.priors[:, 1:].max() > 0.5:
            raise Unsupported("correlated matching takes no error rate above 0.5")
        matching = pymatching.Matching.from_detector_error_model(
            problem.dem, enable_correlations=True
        )
        predict = partial(matching.decode_batch, enable_correlations=True)
    else:
        predict = matching_of(graph, graph.observable_matrix).decode_batch
    # PyMatching builds its search graph at the first shot, which is no part of decoding time.
    predict(np.zeros((1, problem.num_detectors), np.uint8))

    def decode(shots: Shots) -> Decoded:
        observables, matched = match_batch(graph, predict, shots.detectors)
        return Decoded(observables=observables, converged=matched)

    return decode


class ErasureMatching:
    """PyMatching ignores weights given at decoding, so each shot gets a graph of its own.

    The view is the binary one: which of two parallel edges is the lighter differs by the shot.
    """

    def __init__(self, view: View) -> None:
        self._view, graph = view, view.problem
        self._edges = sparse.csc_matrix(graph.detector_matrix)
        self._observables = sparse.csc_matrix(graph.observable_matrix)
        # Under pure erasures the other edges need only be dearer than any path of erased ones.
        self._weights = edge_weights(graph) if graph.bit_rates.any() else np.ones(graph.num_bits)

    def __call__(self, shots: Shots) -> Decoded:
        erased = self._view.shots(shots).erasures
        if erased is None:
            raise ValueError("the shots have no erasure flags")
        observables = np.zeros((len(shots), self._observables.shape[0]), np.uint8)
        matched = np.ones(len(shots), np.bool_)
        for shot in np.flatnonzero(shots.detectors.any(axis=1)):
            matching = pymatching.Matching.from_check_matrix(
                self._edges,
                weights=np.where(erased[shot], 0, self._weights),
                faults_matrix=self._observables,
                merge_strategy="smallest-weight",
                use_virtual_boundary_node=True,
            )
            try:
                observables[shot] = matching.decode(shots.detectors[shot])
            except ValueError:  # no matching exists
                matched[shot] = False
        return Decoded(observables=observables, converged=matched)


def edge_weights(graph: Problem) -> Any:
    rates = graph.bit_rates.clip(1e-300, 1 - SURE)
    return np.log1p(-rates) - np.log(rates)


def matching_of(graph: Problem, outputs: Any) -> Any:
    """A matcher for a graphlike problem, that predicts the parities in the rows of `outputs`."""
    return pymatching.Matching.from_check_matrix(
        sparse.csc_matrix(graph.detector_matrix),
        weights=edge_weights(graph),
        faults_matrix=sparse.csc_matrix(outputs),
        use_virtual_boundary_node=True,
    )


def match_batch(graph: Problem, predict: Callable[[Any], Any], detectors: Any) -> tuple[Any, Any]:
    """Predictions, and which shots had a matching. One that has none makes PyMatching raise."""
    try:
        return predict(detectors), np.ones(len(detectors), np.bool_)
    except ValueError:
        matched = ~((_closed_components(graph) @ detectors.T) % 2).any(axis=0)
        return predict(np.ascontiguousarray(detectors * matched[:, None])), matched


def _closed_components(graph: Problem) -> Any:
    """[components, detectors]: the parts of the graph that have no boundary."""
    edges = graph.detector_matrix.astype(np.int64)
    count, labels = connected_components(edges @ edges.T)
    at_boundary = edges @ (edges.sum(axis=0) == 1) > 0
    members = sparse.csr_array((np.ones(len(labels), np.uint8), (labels, np.arange(len(labels)))))
    return members[np.setdiff1d(np.arange(count), labels[at_boundary])]
