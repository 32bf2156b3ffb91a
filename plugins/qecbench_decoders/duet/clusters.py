"""OSD around each check that a member leaves unsatisfied, so that its cost is local.

    grow a cluster from the check, always by the likeliest column that touches it
    eliminate as it grows (basis.py): a column joins the basis, or closes a *cycle* with no syndrome
    once the cluster's unsatisfied checks are solved, grow it somewhat further
    solve them on the basis, then add the best cycle for as long as one lowers the weight
    the best cycle that changes the class, improved likewise, gives the member a *rival*

The growth is that of Hillmann et al., "Localized statistics decoding" (arXiv:2406.18655).
"""

from typing import NamedTuple

import numpy as np

from ..bp._types import F32, I64, U8, U32, Real, flattened
from ..bp.elimination import highest_bit
from ..bp.rows import lesser
from .basis import (
    CHECKS,
    COLUMN,
    TARGET,
    Basis,
    add_place,
    add_row,
    clear_row,
    is_spanned,
    take_place,
    words_of,
)
from .layout import LIKELY, MEMBERS, NONE, Graph, Leg, Priors, Stack, push, window_end, window_start
from .messages import MEAN, POSTERIOR, PRIOR
from .propagation import State, estimate
from .solutions import RIVAL, Solutions, toggle, toggle_members

INACTIVE_RANK = np.float32(8)  # the LLR at which columns that were never active are looked at
INACTIVE_BONUS = np.float32(4)  # their estimates have not been held down by a running mean
# Likely columns can join up along a whole memory. So that a cluster stays near its seed, columns
# rank lower by this for each check that it had, beyond COMPACT_SIZE, when it reached them.
SPREAD_PENALTY = np.float32(0.02)
COMPACT_SIZE = 768
RANK_STEPS = 1024  # to an LLR of 1
UNSOLVABLE = -1
GIVEN_UP = -2
RIVAL_REACH = 40.0  # a rival that adds more weight than this is of no interest
TOLERANCE = 1e-3


class Cluster(NamedTuple):
    checks: Stack
    place_of: U32  # [checks] in `checks`, or NONE
    queued: Stack  # the columns that have been in the heap
    is_queued: U32  # [columns]
    heap: I64  # from 1, with its size at 0. A key has a rank, then a column or a check.
    basis: Basis  # its owners are places in `columns`
    columns: Stack
    costs: F32  # [columns] the weight that flipping each would add
    flipped: U32  # [columns] whether it has been flipped since the last `apply`
    cycles: Stack  # places in `columns`, one cycle after another
    cycle_ends: Stack
    cycle_labels: I64
    is_survey: U8  # [1] whether columns rank by all the members' posteriors, and not by one's means


def enqueue(heap: I64, llr: Real, item: int) -> None:
    key = int(llr * np.float32(RANK_STEPS)) * 0x100000000 + item
    heap[0] += 1
    at = int(heap[0])
    while at > 1 and heap[at >> 1] > key:
        heap[at] = heap[at >> 1]
        at >>= 1
    heap[at] = key


def dequeue(heap: I64) -> int:
    item = int(heap[1]) & 0xFFFFFFFF
    key = int(heap[heap[0]])
    heap[0] -= 1
    at = 1
    while 2 * at <= heap[0]:
        child = 2 * at + int(heap[2 * at + 1] < heap[2 * at])
        if heap[child] >= key:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = key
    return item


def next_rank(cluster: Cluster) -> float:
    return float(int(cluster.heap[1]) >> 32) / RANK_STEPS


def lowest_posterior(belief: F32) -> Real:
    least = np.float32(belief[POSTERIOR])
    # omp simd reduction(min:least)
    for k in range(MEMBERS):
        least = lesser(least, belief[POSTERIOR + k])
    return least


def is_awake(graph: Graph, state: State, column: int) -> bool:
    return bool(graph.rounds == 1 or state.is_awake[graph.column_rounds[column]] > 0)


def spread_penalty(cluster: Cluster) -> Real:
    return np.float32(max(cluster.checks.size[0] - COMPACT_SIZE, 0)) * SPREAD_PENALTY


def enqueue_active(graph: Graph, state: State, cluster: Cluster, member: int, check: int) -> None:
    """The columns of a check that have been active."""
    e = int(state.last_sent[check])
    while e != NONE:
        slot = int(state.senders[e, 0])
        e = int(state.senders[e, 1])
        column = int(state.columns.items[slot])
        if not cluster.is_queued[column] and is_awake(graph, state, column):
            cluster.is_queued[column] = 1
            push(cluster.queued, column)
            llr = np.float32(state.beliefs[slot, MEAN + member])
            if cluster.is_survey[0]:
                llr = lowest_posterior(state.beliefs[slot])
            enqueue(cluster.heap, llr + spread_penalty(cluster), column)


@flattened
def enqueue_inactive(
    graph: Graph, priors: Priors, state: State, cluster: Cluster, check: int
) -> None:
    end = int(cluster.queued.size[0])
    for block in range(int(graph.check_start[check]), int(graph.check_start[check + 1])):
        estimate(graph, priors, state, check, block)
        first = end
        for k in range(MEMBERS):  # with no branch, which would often be mispredicted
            column = int(graph.blocks[graph.block_start[block], k])
            is_wanted = int(state.slot_of[column] == NONE) & int(is_awake(graph, state, column))
            is_new = is_wanted & ~int(cluster.is_queued[column])
            cluster.is_queued[column] |= np.uint32(is_new)
            cluster.queued.items[end] = column
            state.estimates[end - first] = state.estimates[k]
            end += is_new
        for i in range(first, end):
            llr = np.float32(state.estimates[i - first] - INACTIVE_BONUS)
            enqueue(cluster.heap, llr + spread_penalty(cluster), int(cluster.queued.items[i]))
    cluster.queued.size[0] = end


def add_check(
    graph: Graph, state: State, solutions: Solutions, cluster: Cluster, member: int, check: int
) -> None:
    is_unsatisfied = solutions.unsatisfied[check] >> member & 1 == 1
    cluster.place_of[check] = add_place(cluster.basis, is_unsatisfied)
    push(cluster.checks, check)
    enqueue_active(graph, state, cluster, member, check)
    enqueue(cluster.heap, INACTIVE_RANK, len(cluster.is_queued) + check)


def list_marked(graph: Graph, cluster: Cluster, row: int) -> int:
    """Push the columns that a row marks onto `cycles`. Returns the XOR of their labels."""
    label = 0
    for word in range(words_of(cluster.basis)):
        marks = np.uint64(cluster.basis.rows[row, word])
        while marks:
            rest = np.uint64(marks & (marks - np.uint64(1)))
            place = int(cluster.basis.owners[64 * word + highest_bit(marks ^ rest)])
            push(cluster.cycles, place)
            label ^= int(graph.labels[cluster.columns.items[place]])
            marks = rest
    return label


def eliminate(graph: Graph, cluster: Cluster, column: int) -> None:
    """Make the cluster's newest column part of the basis, or a cycle."""
    clear_row(cluster.basis, COLUMN)
    for e in range(int(graph.column_start[column]), int(graph.column_start[column + 1])):
        add_row(cluster.basis, COLUMN, CHECKS + int(cluster.place_of[graph.column_checks[e]]))
    if not is_spanned(cluster.basis, COLUMN):
        take_place(cluster.basis, int(cluster.columns.size[0]) - 1)
    elif cluster.cycles.size[0] + 2 * len(cluster.basis.owners) < len(cluster.cycles.items):
        push(cluster.cycles, int(cluster.columns.size[0]) - 1)
        label = int(graph.labels[column]) ^ list_marked(graph, cluster, COLUMN)
        cluster.cycle_labels[cluster.cycle_ends.size[0]] = label
        push(cluster.cycle_ends, int(cluster.cycles.size[0]))


@flattened
def take_next(
    graph: Graph, priors: Priors, state: State, solutions: Solutions, cluster: Cluster, member: int
) -> int:
    """Add the likeliest column that touches the cluster. Returns it, or -1 if there is none."""
    column = len(cluster.is_queued)
    while column >= len(cluster.is_queued):
        if not cluster.heap[0]:
            return -1
        column = dequeue(cluster.heap)
        if column >= len(cluster.is_queued):
            check = column - len(cluster.is_queued)
            enqueue_inactive(graph, priors, state, cluster, check)
    if not add_checks(graph, state, solutions, cluster, member, column):
        return -1
    slot = int(state.slot_of[column])
    llr = np.float32(priors.llrs[column] if slot == NONE else state.beliefs[slot, PRIOR + member])
    cluster.costs[cluster.columns.size[0]] = -llr if solutions.masks[column] >> member & 1 else llr
    push(cluster.columns, column)
    eliminate(graph, cluster, column)
    return column


def add_checks(
    graph: Graph, state: State, solutions: Solutions, cluster: Cluster, member: int, column: int
) -> bool:
    """Those of a column. Returns whether there was room."""
    for e in range(int(graph.column_start[column]), int(graph.column_start[column + 1])):
        check = int(graph.column_checks[e])
        if cluster.place_of[check] == NONE:
            if cluster.checks.size[0] == len(cluster.checks.items):
                return False
            add_check(graph, state, solutions, cluster, member, check)
    return True


def grow(
    graph: Graph, priors: Priors, state: State, solutions: Solutions, cluster: Cluster, leg: Leg,
    member: int, seed: int, limit: int,
) -> int:  # fmt: skip
    """Returns how many unlikely columns it took to solve the cluster, UNSOLVABLE or GIVEN_UP."""
    add_check(graph, state, solutions, cluster, member, seed)
    unlikely = 0
    needed = -1
    last = 0
    solved = False
    while not solved or cluster.columns.size[0] < last:
        column = take_next(graph, priors, state, solutions, cluster, member)
        if column < 0:
            break
        unlikely += int(priors.llrs[column] >= LIKELY)
        solved = is_spanned(cluster.basis, TARGET)
        if solved and needed < 0:
            needed = unlikely
            last = int(cluster.columns.size[0]) + int(np.ceil(needed * leg.growth)) + leg.extra
        elif needed < 0 and unlikely > limit:
            return GIVEN_UP
    return needed if solved else UNSOLVABLE


def flip_places(cluster: Cluster, first: int, last: int) -> float:
    """Flip a run of `cycles`. Returns the weight that this adds."""
    added = 0.0
    for i in range(first, last):
        place = cluster.cycles.items[i]
        added += cluster.costs[place]
        cluster.costs[place] = -cluster.costs[place]
        cluster.flipped[place] ^= np.uint32(1)
    return added


@flattened
def flip_best_cycle(cluster: Cluster, limit: float, same_class: bool, new_class: bool) -> float:
    """Flip the cycle that adds least, of the kinds allowed. Returns that, or `limit` if no less."""
    least = limit
    best_first = 0
    best_last = 0
    first = 0
    for cycle in range(cluster.cycle_ends.size[0]):
        last = int(cluster.cycle_ends.items[cycle])
        if new_class if cluster.cycle_labels[cycle] else same_class:
            added = 0.0
            for i in range(first, last):
                added += cluster.costs[cluster.cycles.items[i]]
            if added < least:
                least = added
                best_first = first
                best_last = last
        first = last
    flip_places(cluster, best_first, best_last)
    return least


def descend(cluster: Cluster, new_class: bool) -> float:
    """Flip cycles for as long as that lowers the weight. Returns the weight that this adds."""
    added = 0.0
    step = flip_best_cycle(cluster, -TOLERANCE, True, new_class)
    while step < -TOLERANCE:
        added += step
        step = flip_best_cycle(cluster, -TOLERANCE, True, new_class)
    return added


def solve(graph: Graph, solutions: Solutions, cluster: Cluster, member: int) -> None:
    first = int(cluster.cycles.size[0])
    list_marked(graph, cluster, TARGET)
    flip_places(cluster, first, int(cluster.cycles.size[0]))
    descend(cluster, True)
    for place in range(cluster.columns.size[0]):
        if cluster.flipped[place]:
            toggle_members(graph, solutions, int(cluster.columns.items[place]), 1 << member)
            cluster.flipped[place] = 0


def flip_to_rival(cluster: Cluster) -> float:
    """Change the class as cheaply as the cycles allow. Returns the weight that this adds."""
    added = flip_best_cycle(cluster, 1e9, False, True)
    return float(added + descend(cluster, False) if added < 1e9 else added)


def keep_rival(solutions: Solutions, cluster: Cluster, member: int, is_wanted: bool) -> None:
    """Add the flips to the member's rival, or only forget them."""
    for place in range(cluster.columns.size[0]):
        if cluster.flipped[place] and is_wanted:
            toggle(solutions, int(cluster.columns.items[place]), 1 << (RIVAL + member))
        cluster.flipped[place] = 0


def clear_cluster(cluster: Cluster) -> None:
    for i in range(cluster.checks.size[0]):
        cluster.place_of[cluster.checks.items[i]] = NONE
    for i in range(cluster.queued.size[0]):
        cluster.is_queued[cluster.queued.items[i]] = 0
    cluster.checks.size[0] = 0
    cluster.queued.size[0] = 0
    cluster.heap[0] = 0
    cluster.basis.size[0] = 0
    cluster.columns.size[0] = 0
    cluster.cycles.size[0] = 0
    cluster.cycle_ends.size[0] = 0


def complete(
    graph: Graph, priors: Priors, state: State, solutions: Solutions, cluster: Cluster, leg: Leg,
    member: int, limit: int,
) -> int:  # fmt: skip
    """Make a member's solution valid.

    Returns what `grow` did for the hardest deciding check, or for one that it did not solve.
    """
    most = 0
    for half in range(2):
        end = window_end(graph, state.window, half)
        for check in range(window_start(graph, state.window, half), end):
            if solutions.unsatisfied[check] >> member & 1:
                needed = grow(graph, priors, state, solutions, cluster, leg, member, check, limit)
                if needed >= 0:
                    solve(graph, solutions, cluster, member)
                    keep_rival(solutions, cluster, member, flip_to_rival(cluster) < RIVAL_REACH)
                clear_cluster(cluster)
                if needed < 0:
                    return needed
                most = max(most, needed if check < graph.deciding_checks else 0)
    return most
