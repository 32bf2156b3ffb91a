"""The tables that the kernel reads, built from a problem's halves: its graph, and its sources."""

import numpy as np
from scipy import sparse

from qecbench import Halves, Problem
from qecbench_decoders.bp._types import F64, I64, U32
from qecbench_decoders.bp.batch import aligned_rows, indices
from qecbench_decoders.bp.solutions import class_labels
from qecbench_decoders.duet.ensemble import LONG
from qecbench_decoders.duet.layout import MEMBERS, Graph
from qecbench_decoders.duet.messages import UNIT
from qecbench_decoders.duet.priors import MIN_ODDS, ONE, RARE, RAREST, Sources


def graph_of(problem: Problem, marginals: F64) -> Graph:
    halves, detector_rounds = problem.halves, _rounds(problem)
    rounds = int(detector_rounds.max(initial=0)) + 1
    columns = halves.num_columns
    labels = class_labels(halves.observable_matrix)
    places = rounds * halves.detector_halves.astype(np.int64) + detector_rounds
    detectors, first_check = np.argsort(places, kind="stable"), _starts(places, 2 * rounds)
    by_check = halves.detector_matrix[detectors].tocsr()
    by_column = by_check.tocsc()
    column_rounds, seen = np.zeros(columns, np.uint32), np.diff(by_column.indptr) > 0
    column_rounds[seen] = detector_rounds[detectors[by_column.indices[by_column.indptr[:-1][seen]]]]
    reach = np.arange(rounds) + 1
    edge_rounds = np.repeat(column_rounds, np.diff(by_column.indptr))
    np.maximum.at(reach, edge_rounds, detector_rounds[detectors[by_column.indices]] + 1)
    column_places = rounds * halves.column_halves.astype(np.int64) + column_rounds
    check_start, block_start, blocks = _blocks(by_column, by_check.indptr)
    background = by_check @ np.minimum(marginals, 1)
    only_first_decides = labels.any() and not labels[halves.column_halves == 1].any()
    return Graph(
        rounds=rounds,
        first_check=first_check.astype(np.int64),
        column_rounds=column_rounds,
        reach=indices(reach),
        round_start=indices(_starts(column_places, 2 * rounds)),
        round_columns=indices(np.argsort(column_places, kind="stable")),
        first_column=np.searchsorted(halves.column_halves, [0, 1, 2]).astype(np.int64),
        deciding_checks=int(first_check[rounds if only_first_decides else -1]),
        detectors=indices(detectors),
        column_start=indices(by_column.indptr),
        column_checks=indices(by_column.indices),
        edge_start=indices(by_check.indptr),
        check_columns=indices(by_check.indices),
        check_start=indices(check_start),
        block_start=indices(block_start),
        blocks=blocks,
        link_start=indices(_starts(halves.links.ravel(), columns)),
        far_columns=indices(halves.links[:, ::-1].T.ravel()[_link_order(halves)]),
        labels=labels,
        bit_start=indices(halves.column_bits.indptr),
        bits=indices(halves.column_bits.indices),
        background=background.astype(np.float32),
        quiet=(np.log1p((background + 1 / UNIT) ** -2) / 2 @ by_check).astype(np.float32),
    )


def marginals_of(halves: Halves, odds: F64) -> F64:
    """[columns]: each one's own odds, plus those of its links."""
    columns = halves.num_columns
    linked = np.bincount(halves.links.T.ravel(), np.tile(odds[columns:], 2), columns)
    return odds[:columns] + linked


def _rounds(problem: Problem) -> I64:
    """[detectors]. A memory that is too short to be narrowed counts as one round."""
    if problem.detector_rounds is not None:
        labels, rounds = np.unique(problem.detector_rounds, return_inverse=True)
        if len(labels) > LONG:
            return rounds
    return np.zeros(problem.num_detectors, np.int64)


def _blocks(by_column: sparse.csc_array, edge_start: I64) -> tuple[I64, I64, U32]:
    """`Graph.check_start`, `block_start` and `blocks`."""
    checks, degrees = by_column.shape[0], np.diff(by_column.indptr)
    columns = np.repeat(np.arange(len(degrees)), degrees)
    # A check lists its columns by degree, so that those of a block need about as many rows.
    edges = np.lexsort((degrees[columns], by_column.indices))
    owners = np.repeat(np.arange(checks), -(-np.diff(edge_start) // MEMBERS))
    check_start = _starts(owners, checks)
    firsts = edge_start[owners] + MEMBERS * (np.arange(len(owners)) - check_start[owners])
    edges = edges[
        np.minimum(firsts[:, None] + np.arange(MEMBERS), edge_start[owners + 1, None] - 1)
    ]
    columns = columns[edges]
    heights = degrees[columns[:, -1]]
    block_start = np.concatenate([[0], np.cumsum(heights)])
    blocks = aligned_rows(block_start[-1], MEMBERS, np.uint32)
    blocks[:] = checks
    blocks[block_start[:-1]] = columns
    for other in range(int(degrees.max(initial=1)) - 1):
        block, lane = wide = np.nonzero(degrees[columns] > other + 1)
        places = by_column.indptr[columns[wide]] + other
        places += places >= edges[wide]
        blocks[block_start[block] + 1 + other, lane] = by_column.indices[places]
    return check_start, block_start, blocks


def _link_order(halves: Halves) -> I64:
    """The links' ends, those in half 0 and then those in half 1, sorted by column."""
    return np.argsort(halves.links.T.ravel(), kind="stable")


def _starts(owners: I64, count: int) -> I64:
    return np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=count))])


def sources_of(problem: Problem) -> Sources:
    """The soft faults; then, if there are erasures, every fault again with each bit a term."""
    halves = problem.halves
    soft = np.zeros(0, np.intp) if problem.soft_faults is None else problem.soft_faults
    shares = halves.shares[soft]
    seen, most = shares.sum(axis=1), 1 / np.maximum(_second_largest(shares), 1e-30)
    is_wide = np.diff(shares.indptr) > 1
    if problem.erasure_rates is not None:
        bits = np.flatnonzero(halves.bit_terms >= 0)
        entries = np.ones(len(bits)), (problem.bit_faults[bits], halves.bit_terms[bits])
        erased = sparse.csr_array(entries, halves.shares.shape).sign()
        shares = sparse.vstack([shares, erased], "csr")
        # A flag of 1 then gives each of these terms odds of 1.
        seen, is_wide = (np.pad(values, (0, problem.num_faults)) for values in (seen, is_wide))
        most = np.pad(most, (0, problem.num_faults), constant_values=1)
    odds = halves.odds_without(soft)
    least_odds = np.where((odds > 0) & (odds < RARE), np.maximum(odds, RAREST), 0)
    # A column that cannot happen on its own must be far less likely than any that can.
    impossible = min(float(np.float32(MIN_ODDS)), 1e-6 * least_odds[least_odds > 0].min(initial=1))
    own = least_odds[: halves.num_columns]
    own[own == 0] = impossible
    marginals = marginals_of(halves, odds)
    is_rare = (marginals > 0) & (marginals < RARE)
    return Sources(
        start=indices(shares.indptr),
        terms=indices(shares.indices),
        shares=np.array(shares.data, np.float64),
        seen=np.array(seen, np.float64),
        most=most,
        is_wide=indices(is_wide),
        probabilities=np.zeros(len(seen), np.float32),
        link_places=np.array(
            np.argsort(_link_order(halves)).reshape(2, -1).T, np.uint32, order="C"
        ),
        doubts=(np.minimum(odds, 1 / np.maximum(odds, 1)) * ONE).astype(np.int64),
        inversions=(odds > 1).astype(np.int64),
        marginals=np.zeros(halves.num_columns, np.int64),
        least_odds=least_odds,
        rare_llrs=(-np.log(np.maximum(marginals, RAREST)) * is_rare).astype(np.float32),
    )


def _second_largest(shares: sparse.csr_array) -> F64:
    counts = np.diff(shares.indptr)
    descending = shares.data[np.lexsort((-shares.data, np.repeat(np.arange(len(counts)), counts)))]
    second = np.zeros(len(counts))
    second[counts > 1] = descending[shares.indptr[:-1][counts > 1] + 1]
    return second
