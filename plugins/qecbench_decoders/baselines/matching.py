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
BOUNDARY = -1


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
        if not problem.num_observables:
            predict = partial(_correlated_edges, matching, _edge_numbers(graph))
    else:
        predict = matching_of(graph, _outputs(graph)).decode_batch
    # PyMatching builds its search graph at the first shot, which is no part of decoding time.
    predict(np.zeros((1, problem.num_detectors), np.uint8))

    def decode(shots: Shots) -> Decoded:
        return _answer(problem.graphlike, *match_batch(graph, predict, shots.detectors))

    return decode


def _outputs(graph: Problem) -> Any:
    """The observables; or, where there are none to predict, the edges."""
    if graph.num_observables:
        return graph.observable_matrix
    return sparse.identity(graph.num_bits, np.uint8)


def _answer(view: View, outputs: Any, matched: Any) -> Decoded:
    if view.problem.num_observables:
        return Decoded(observables=outputs, converged=matched)
    return Decoded(correction=view.lift(outputs), observables=outputs[:, :0], converged=matched)


def _edge_numbers(graph: Problem) -> dict[frozenset[int], int]:
    columns = graph.detector_matrix.tocsc()
    ends = np.split(columns.indices, columns.indptr[1:-1])
    return {frozenset(pair.tolist()): number for number, pair in enumerate(ends)}


def _correlated_edges(matching: Any, numbers: dict[frozenset[int], int], detectors: Any) -> Any:
    edges = np.zeros((len(detectors), len(numbers)), np.uint8)
    for shot, syndrome in zip(edges, detectors, strict=True):
        for pair in matching.decode_to_edges_array(syndrome, enable_correlations=True).tolist():
            shot[numbers[frozenset(pair) - {BOUNDARY}]] ^= 1
    return edges


class ErasureMatching:
    """PyMatching ignores weights given at decoding, so each shot gets a graph of its own.

    The view is the binary one: which of two parallel edges is the lighter differs by the shot.
    """

    def __init__(self, view: View) -> None:
        self._view, graph = view, view.problem
        self._edges = sparse.csc_matrix(graph.detector_matrix)
        self._observables = sparse.csc_matrix(_outputs(graph))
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
        return _answer(self._view, observables, matched)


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
