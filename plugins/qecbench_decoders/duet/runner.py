"""The compiled decoder: the kernel's records, built from a problem's halves, and its calls."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from qecbench import Decoded, Halves, Problem, Shots
from qecbench_decoders.bp._types import F64, I64, U32
from qecbench_decoders.bp.batch import Batch, aligned_rows, indices
from qecbench_decoders.bp.solutions import Pieces, class_labels
from qecbench_decoders.bp.variants import load_kernel
from qecbench_decoders.duet.basis import CHECKS, Basis
from qecbench_decoders.duet.clusters import Cluster
from qecbench_decoders.duet.confidence import confidence_of, light_logical
from qecbench_decoders.duet.cycles import LONGEST, Walk
from qecbench_decoders.duet.duet_kernel import Answers
from qecbench_decoders.duet.ensemble import LONG, Progress, Spans, Work
from qecbench_decoders.duet.layout import MEMBERS, NONE, Graph, Priors, new_stack
from qecbench_decoders.duet.messages import BELIEF, UNIT
from qecbench_decoders.duet.pairs import Shortcut
from qecbench_decoders.duet.paths import shortcut_for
from qecbench_decoders.duet.priors import MIN_ODDS, ONE, RARE, RAREST, Sources
from qecbench_decoders.duet.propagation import Links, State
from qecbench_decoders.duet.rivals import FINDING, Survey
from qecbench_decoders.duet.settings import MODERATE_LOGICAL, settings_for
from qecbench_decoders.duet.solutions import NEW, Pool, Solutions

BLOCK = 256  # shots in a call, during which Ctrl-C has to wait
MAX_CLUSTER = 2**14  # checks. Elimination on so many takes 32 MB.
CYCLE_ROOM = 2**18  # cycles beyond this total length are not kept


def graph_of(problem: Problem) -> Graph:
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
    check_start, block_start, blocks = _blocks(by_column)
    background = by_check @ np.minimum(_marginals(halves, halves.odds), 1)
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


def _marginals(halves: Halves, odds: F64) -> F64:
    """[columns]: each one's own odds, plus those of its links."""
    columns = halves.num_columns
    linked = np.bincount(halves.links.T.ravel(), np.tile(odds[columns:], 2), columns)
    return odds[:columns] + linked


def is_calibrated_on(problem: Problem) -> bool:
    """Circuits of two bases with fixed priors, but no hypergraph of large distance.

    benchmarks/confidence.py shows those. On the gross code, failures can have no rival in sight.
    """
    has_fixed_priors = problem.soft_faults is None and problem.erasure_rates is None
    halves = problem.halves
    if problem.origin is None or not len(halves.links) or not has_fixed_priors:
        return False
    logical = light_logical(halves, class_labels(halves.observable_matrix), _usual_llrs(halves))
    return bool(logical.is_graph or logical.length <= MODERATE_LOGICAL)


def _usual_llrs(halves: Halves) -> F64:
    llrs: F64 = -np.log(_marginals(halves, halves.odds).clip(RARE, 0.3))
    return llrs


def _rounds(problem: Problem) -> I64:
    """[detectors]. A memory that is too short to be narrowed counts as one round."""
    if problem.detector_rounds is not None:
        labels, rounds = np.unique(problem.detector_rounds, return_inverse=True)
        if len(labels) > LONG:
            return rounds
    return np.zeros(problem.num_detectors, np.int64)


def _blocks(by_column: sparse.csc_array) -> tuple[I64, I64, U32]:
    """`Graph.check_start`, `block_start` and `blocks`."""
    checks, degrees = by_column.shape[0], np.diff(by_column.indptr)
    columns = np.repeat(np.arange(len(degrees)), degrees)
    # A check lists its columns by degree, so that those of a block need about as many rows.
    edges = np.lexsort((degrees[columns], by_column.indices))
    edge_start = _starts(by_column.indices, checks)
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
    marginals = _marginals(halves, odds)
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


def work_for(graph: Graph, shortcut: Shortcut, llrs: F64, ballots: int) -> Work:
    """Room for the worst shot. Most of it is never touched, and so takes no memory."""
    checks, columns = len(graph.detectors), len(graph.labels)
    solutions = Solutions(
        masks=_zeros(columns),
        unsatisfied=_zeros(checks),
        support=new_stack(columns + 1),
        first_link=_zeros(columns),
        far_columns=new_stack(len(graph.far_columns)),
        link_odds=np.zeros(len(graph.far_columns)),
        next_link=_zeros(len(graph.far_columns)),
    )
    bits, parent, following, flips = np.zeros((4, columns + 1), np.uint32)
    pieces = Pieces(bits, parent, following, flips, np.full(checks, NONE, np.uint32))
    pool = Pool(
        np.zeros(NEW + 1), np.zeros(NEW + 1, np.int64), np.zeros(NEW + 1), pieces, _zeros(columns)
    )
    sizes, votes = np.zeros(MEMBERS, np.int64), np.zeros(ballots * MEMBERS, np.int64)
    doubtful, syndrome = np.zeros(graph.rounds, np.uint8), _zeros(checks)
    spans = Spans(doubtful, _zeros(graph.rounds), _zeros(columns), syndrome, sizes.copy())
    iterations, legs, held, won = np.zeros((4, 1), np.int64)
    progress = Progress(np.zeros(1, np.uint8), iterations, legs, held, won, np.zeros(1))
    findings = np.zeros((graph.rounds, FINDING), np.float32)
    survey = Survey(new_stack(columns), np.zeros(columns, np.uint8), findings)
    searches = _cluster(graph), pool, _walk(graph, llrs), survey
    return Work(shortcut, _state(graph), solutions, *searches, spans, progress, sizes, votes)


def _state(graph: Graph) -> State:
    checks, columns = len(graph.detectors), len(graph.labels)
    room = len(graph.far_columns) // 2 + 1
    links = Links(
        size=np.zeros(1, np.int64),
        slots=np.zeros((room, 2), np.uint32),
        odds=np.zeros(room, np.float32),
        messages=aligned_rows(room, MEMBERS, np.float32),
        found=np.zeros((room, 2), np.uint32),
    )
    degree = int(np.diff(graph.column_start).max(initial=1))
    messages = int(np.diff(graph.column_start).clip(2).sum())
    return State(
        is_awake=np.zeros(graph.rounds, np.uint8),
        window=np.zeros(2, np.int64),
        totals=aligned_rows(checks + 1, MEMBERS, np.uint32),
        background=np.full(checks + 1, 1e15, np.float32),
        hottest=_zeros(checks),
        least=np.zeros(checks + 1, np.float32),
        priced_at=np.zeros(checks, np.float32),
        is_hot=_zeros(checks),
        hot_checks=_zeros(checks + 2),
        estimates=aligned_rows(1, MEMBERS, np.float32)[0],
        openings=np.zeros(columns, np.float32),
        candidates=_zeros(len(graph.block_start) * MEMBERS),
        is_active=np.zeros(columns, np.int16),
        slot_of=np.full(columns, NONE, np.uint32),
        columns=new_stack(columns),
        slot_rounds=_zeros(columns),
        first_message=_zeros(columns + 1),
        sent=aligned_rows(messages, MEMBERS, np.uint32),
        sent_to=_zeros(messages),
        last_sent=np.full(checks + 1, NONE, np.uint32),
        senders=np.zeros((messages, 2), np.uint32),
        odds=np.zeros((columns, 2), np.float32),
        beliefs=aligned_rows(columns, BELIEF, np.float32),
        active=_zeros(columns),
        active_end=np.zeros(2, np.int64),
        links=links,
        received=aligned_rows(degree, MEMBERS, np.float32),
        evidence=aligned_rows(1, MEMBERS, np.float32)[0],
        flags=aligned_rows(columns, MEMBERS, np.uint32),
        dropped=_zeros(columns),
        changes=np.zeros((columns, 2), np.uint32),
        member_bits=indices(1 << np.arange(MEMBERS)),
    )


def _cluster(graph: Graph) -> Cluster:
    checks, columns = len(graph.detectors), len(graph.labels)
    size = min(int(np.diff(graph.first_check[:: graph.rounds]).max()), MAX_CLUSTER)
    return Cluster(
        checks=new_stack(size),
        place_of=np.full(checks, NONE, np.uint32),
        queued=new_stack(columns + 1),
        is_queued=_zeros(columns),
        heap=np.zeros(columns + checks + 2, np.int64),
        basis=basis_for(size),
        columns=new_stack(columns),
        costs=np.zeros(columns, np.float32),
        flipped=_zeros(columns),
        cycles=new_stack(CYCLE_ROOM + 2 * size),
        cycle_ends=new_stack(columns),
        cycle_labels=np.zeros(columns, np.int64),
        is_survey=np.zeros(1, np.uint8),
    )


def basis_for(checks: int) -> Basis:
    rows = np.zeros((CHECKS + checks, checks // 64 + 1), np.uint64)
    free, alone = np.zeros((2, rows.shape[1]), np.uint64)
    return Basis(np.zeros(1, np.int64), rows, free, alone, _zeros(checks + 1), _zeros(checks + 1))


def _walk(graph: Graph, llrs: F64) -> Walk:
    checks, columns = len(graph.detectors), len(graph.labels)
    degrees = np.diff(graph.column_start)
    prices = np.full(checks, llrs.max(initial=0), np.float32)
    shares = np.repeat(llrs / np.maximum(degrees, 1), degrees).astype(np.float32)
    np.minimum.at(prices, graph.column_checks[: len(shares)], shares)
    return Walk(
        solution=new_stack(columns),
        path=_zeros(LONGEST),
        costs=np.zeros(columns, np.float32),
        stays=np.zeros(columns, np.float32),
        is_barred=np.zeros(columns, np.uint8),
        barred=new_stack(columns),
        is_odd=np.zeros(checks, np.uint8),
        usual_prices=prices,
        prices=np.pad(prices, (0, 1)),
        steps=np.zeros(1, np.int64),
        best=new_stack(LONGEST),
        gain=np.zeros(1),
    )


def _zeros(length: int) -> U32:
    return np.zeros(length, np.uint32)


class Runner:
    """A compiled decoder. It keeps its arrays between calls, so it serves one thread."""

    def __init__(self, problem: Problem, effort: int) -> None:
        self._kernel = load_kernel("duet", "duet_kernel")
        self._problem = problem
        self.graph = graph_of(problem)
        marginals = _marginals(problem.halves, problem.halves.odds)
        llrs = _usual_llrs(problem.halves)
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
