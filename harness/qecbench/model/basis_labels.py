"""Telling the detectors' bases from what the faults flip. Coordinates play no part."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qecbench.model.matrices import Indices, Matrix, parity, weights
from qecbench.model.outcomes import bit_effects, places_in, row_hashes
from qecbench.model.problem import Problem

# How many lighter mechanisms are tried as a half of each, which keeps the search linear.
MAX_HALVES = 128


def bases_of_bits(effects: Matrix, num_detectors: int) -> Indices | None:
    """[detectors], from effects [bits, detectors + observables] that each lie in one basis.

    The bases are the groups that no bit joins. Those with observables are numbered first, and all
    the others count as one. Detectors that nothing flips go with basis 0.
    """
    groups, live = _groups(effects, num_detectors)
    of_detectors = groups[:num_detectors]
    watched = np.intersect1d(of_detectors[live], groups[num_detectors:])
    labels = np.where(np.isin(of_detectors, watched), np.searchsorted(watched, of_detectors), -1)
    labels = np.where(live, labels % (len(watched) + 1), 0)
    return labels if labels.any() else None


def has_heralds(parts: Matrix, num_detectors: int) -> bool:
    """Whether a detector is joined to nothing by the parts of a model's errors.

    An erasure's herald is such a one. It tells about both bases, so neither may go without it.
    """
    groups, live = _groups(parts, num_detectors)
    return bool((np.bincount(groups)[groups[:num_detectors][live]] == 1).any())


def bases_of_circuit(problem: Problem) -> Indices | None:
    """Between gates such as S, a qubit's pure errors are not its X and Z, but the two lightest."""
    effects, detectors = bit_effects(problem), problem.num_detectors
    if (bases := bases_of_bits(effects, detectors)) is not None:
        return bases
    is_flip = problem.widths[problem.bit_faults] == 1
    x, z = (effects[np.flatnonzero(~is_flip)[place::2]] for place in (0, 1))
    paulis = sparse.vstack([x, z, parity(x + z)], "csr")
    places = np.arange(paulis.shape[0]).reshape(3, -1)
    lightest = np.argsort(weights(paulis)[places], axis=0)[:2]
    pure = paulis[np.take_along_axis(places, lightest, axis=0).ravel()]
    return bases_of_bits(sparse.vstack([effects[np.flatnonzero(is_flip)], pure], "csr"), detectors)


def bases_of_mechanisms(effects: Matrix, num_detectors: int) -> Indices | None:
    """The same for mechanisms, of which those like Y are the disjoint sum of two others.

    So are some within one basis. Leaving those out can split a basis, so only a split into two
    groups of comparable size is believed.
    """
    pure = effects[np.flatnonzero(~_are_sums(effects, num_detectors))]
    groups, live = _groups(pure, num_detectors)
    _, sizes = np.unique(groups[:num_detectors][live], return_counts=True)
    if len(sizes) != 2 or 4 * sizes.min() < sizes.max():
        return None
    return bases_of_bits(pure, num_detectors)


def _groups(effects: Matrix, num_detectors: int) -> tuple[Indices, NDArray[np.bool_]]:
    """The connected group of each detector and observable, and which detectors can flip."""
    effects = effects[np.flatnonzero(weights(effects[:, :num_detectors]))]
    firsts = np.repeat(effects.indices[effects.indptr[:-1]], weights(effects))
    size = effects.shape[1]
    links = sparse.coo_array(
        (np.ones(len(firsts), np.bool_), (firsts, effects.indices)), (size, size)
    )
    live = np.bincount(effects.indices, minlength=size)[:num_detectors] > 0
    return connected_components(links, directed=False)[1], live


def _are_sums(effects: Matrix, num_detectors: int) -> NDArray[np.bool_]:
    """[mechanisms], true or false. One of the two halves has the same first detector."""
    hashes, degrees = row_hashes(effects), weights(effects[:, :num_detectors])
    by_hash, seen = np.argsort(hashes), np.flatnonzero(degrees)
    table = hashes[by_hash]
    firsts = effects.indices[effects.indptr[seen]]
    order = np.lexsort((degrees[seen], firsts))
    ranked, starts = seen[order], np.searchsorted(firsts[order], firsts[order])
    sums, left = np.zeros(len(hashes), np.bool_), np.arange(len(ranked))
    for step in range(MAX_HALVES):
        left = left[degrees[ranked[starts[left] + step]] < degrees[ranked[left]]]
        whole, half = ranked[left], ranked[starts[left] + step]
        other = places_in(table, hashes[whole] ^ hashes[half])
        sums[whole] = (other >= 0) & (degrees[half] + degrees[by_hash[other]] == degrees[whole])
        left = left[~sums[whole]]
    return sums
