"""The arrays that the kernel writes. They are made once, and serve every shot."""

import numpy as np

from qecbench_decoders.bp._types import F64, U32
from qecbench_decoders.bp.batch import aligned_rows, indices
from qecbench_decoders.bp.solutions import Pieces
from qecbench_decoders.duet.basis import CHECKS, Basis
from qecbench_decoders.duet.clusters import Cluster
from qecbench_decoders.duet.cycles import LONGEST, Walk
from qecbench_decoders.duet.ensemble import Progress, Spans, Work
from qecbench_decoders.duet.layout import MEMBERS, NONE, Graph, new_stack
from qecbench_decoders.duet.messages import BELIEF
from qecbench_decoders.duet.pairs import Shortcut
from qecbench_decoders.duet.propagation import Links, State
from qecbench_decoders.duet.rivals import FINDING, Survey
from qecbench_decoders.duet.solutions import NEW, Pool, Solutions

MAX_CLUSTER = 2**14  # checks. Elimination on so many takes 32 MB.
CYCLE_ROOM = 2**18  # cycles beyond this total length are not kept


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
