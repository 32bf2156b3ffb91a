"""Finding equal effects, by hashes that are linear: the hash of a sum is the XOR of the hashes."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qecbench.model.matrices import Floats, Indices, Matrix, from_ones, weights
from qecbench.model.problem import Problem

Hashes: TypeAlias = NDArray[np.uint64]


def row_hashes(matrix: Matrix) -> Hashes:
    """[rows]. Two rows that differ share a hash with chance 2⁻⁶⁴, and an empty row has 0."""
    keys = np.random.PCG64(0).random_raw(matrix.shape[1])
    hashes = np.zeros(matrix.shape[0], np.uint64)
    filled = np.flatnonzero(weights(matrix))
    hashes[filled] = np.bitwise_xor.reduceat(keys[matrix.indices], matrix.indptr[filled])
    return hashes


def bit_effects(problem: Problem) -> Matrix:
    """[bits, detectors + observables]."""
    return sparse.vstack([problem.detector_matrix, problem.observable_matrix], "csr").T.tocsr()


def bit_hashes(problem: Problem) -> Hashes:
    return row_hashes(bit_effects(problem))


def outcome_hashes(problem: Problem) -> Hashes:
    """[faults, outcomes]: the hash of each outcome's effect, and 0 beyond a fault's width."""
    of_bits, hashes = bit_hashes(problem), np.zeros(problem.priors.shape, np.uint64)
    for place in range(int(problem.widths.max(initial=0))):
        faults, size = np.flatnonzero(problem.widths > place), 1 << place
        added = of_bits[problem.bit_starts[faults] + place]
        hashes[faults, size : 2 * size] = hashes[faults, :size] ^ added[:, None]
    return hashes


def places_in(table: Hashes, wanted: Hashes) -> Indices:
    """[wanted]: where each first stands in the ascending `table`, or -1."""
    if not len(table):
        return np.full(len(wanted), -1)
    places = np.searchsorted(table, wanted).clip(max=len(table) - 1)
    return np.where(table[places] == wanted, places, -1)


def bits_with_effects(problem: Problem, wanted: Hashes) -> Matrix:
    """[wanted, bits]: the likeliest outcome of one fault with each effect; empty if none has it."""
    hashes = outcome_hashes(problem).ravel()
    order = np.flatnonzero(hashes)
    order = order[np.lexsort((-problem.priors.ravel()[order], hashes[order]))]
    places = places_in(hashes[order], wanted)
    found = np.flatnonzero(places >= 0)
    faults, outcomes = np.divmod(order[places[found]], problem.priors.shape[1])
    rows, bits = np.nonzero(outcomes[:, None] >> np.arange(problem.widths.max(initial=1)) & 1)
    columns = problem.bit_starts[faults[rows]] + bits
    return from_ones(found[rows], columns, (len(wanted), problem.num_bits))


def grouped(hashes: Hashes) -> tuple[Indices, Indices]:
    """The first place of each distinct hash, ascending; and [hashes], which of those each is."""
    _, firsts, groups = np.unique(hashes, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[groups]


def odd_chances(groups: Indices, chances: Floats) -> Floats:
    """[groups]: the chance that an odd number of a group's independent flips happen."""
    with np.errstate(divide="ignore"):
        logs = np.log1p(-2 * np.minimum(chances, 1 - chances))
    odd = -np.expm1(np.bincount(groups, logs)) / 2
    odd = np.where(np.bincount(groups, chances > 0.5) % 2, 1 - odd, odd)
    return np.where(np.bincount(groups) == 1, np.bincount(groups, chances), odd)
