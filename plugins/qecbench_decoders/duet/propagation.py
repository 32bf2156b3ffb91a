"""BP on the *active* columns: the few that some member finds at all likely.

    for each half in turn:
        activate the columns around hot checks whose LLR might be low
        send the other half's beliefs across the links between active columns
        visit the active columns one after another
        apply their decisions, and drop those that every member rules out

A column that is not active sends no messages. In their place each check adds a *background* to its
doubts, which starts at what the priors would send and fades, as those messages would.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ..bp._types import F32, I16, I64, U8, U32, F32Matrix, Real, flattened
from ..bp.rows import choose, greater, lesser
from .layout import (
    ALL_MEMBERS,
    LIKELY,
    MEMBERS,
    NONE,
    Graph,
    Leg,
    PackedRows,
    Priors,
    Rows,
    Stack,
    first_check_in,
    prefetch,
    window_end,
    window_start,
)
from .messages import (
    BELIEF,
    DIVISOR,
    LEAST_DIVISOR,
    LINKED,
    MEAN,
    POSTERIOR,
    PRIOR,
    UNDER,
    UNIT,
    add_doubt,
    check_message,
    cross_link,
    decide,
    decisions,
    fill,
    fill_packed,
    hotness,
    hottest,
    receive,
    send,
    take_back,
    visit,
)
from .priors import MIN_ODDS
from .solutions import Solutions, toggle_members

DRAWS = 256  # rows of `Leg.gammas` and `Leg.noise`
FIRST_MEAN = np.float32(6)
HOTTER = np.float32(0.5)  # a check brings in columns again once its LLR has fallen by this much

Beliefs = Annotated[F32, f"float32[:,{BELIEF}] order(C)"]
Pairs = Annotated[U32, "uint32[:,2] order(C)"]


class Links(NamedTuple):
    """The links between active columns."""

    size: I64  # [1]
    slots: Pairs  # those of its column in each half
    odds: F32
    messages: Rows
    found: Pairs  # the new ones: a slot, and a place in `Graph.far_columns`


class State(NamedTuple):
    """A column takes the next *slot* when it is first active, so that a shot stays in the cache."""

    is_awake: U8  # [rounds] BP and OSD leave the others as they are
    window: I64  # [2] the first round that is awake, and the end of the awake columns' checks
    # One more check, whose background drowns its messages, fills up the columns that need one.
    totals: PackedRows  # [checks + 1]
    background: F32  # [checks + 1] in this iteration
    hottest: U32  # [checks] the greatest `hotness` among the members
    least: F32  # [checks + 1] the message that this would give to an inactive column
    priced_at: F32  # [checks] its value when the check last brought in columns
    is_hot: U32  # [checks]
    hot_checks: U32
    estimates: F32  # those of the block in hand
    openings: F32  # [columns] the estimates in the first iteration
    candidates: U32  # room for the columns of every block
    is_active: I16  # [columns]
    slot_of: U32  # [columns], or NONE
    columns: Stack  # [slots] the column in each
    slot_rounds: U32  # [slots] and its round
    first_message: U32  # [slots + 1] into `sent`
    sent: PackedRows  # 0 from a column that is not active
    sent_to: U32  # the check of each
    # Each check's messages, as a list:
    last_sent: U32  # [checks + 1] a place in `sent`, or NONE
    senders: Pairs  # for each place, its slot and the place before it in the list
    odds: F32Matrix  # [slots, 2] the column's own, and the sum of its links'
    beliefs: Beliefs  # [slots]
    active: U32  # [columns] the active slots of each half, from `Graph.first_column`
    active_end: I64  # [2]
    links: Links
    received: Rows  # the messages to the column in hand
    evidence: F32  # their sum
    flags: PackedRows  # [columns] those of `decide`, for each place in `active`
    changes: Pairs  # the columns on which some members have just changed, and those members
    dropped: U32  # the slots that have just become inactive
    member_bits: U32  # 1, 2, 4 and so on


def wake(graph: Graph, state: State, first: int, last: int) -> None:
    """Work on only these rounds, so that a span's time does not depend on the memory's length."""
    for each in range(state.window[0], state.window[1]):
        state.is_awake[each] = 0
    state.window[0] = max(first, 0)
    state.window[1] = 0
    for each in range(max(first, 0), min(last, graph.rounds)):
        state.is_awake[each] = 1
        state.window[1] = max(int(state.window[1]), int(graph.reach[each]))


def forget_messages(state: State) -> None:
    for e in range(int(state.first_message[state.columns.size[0]])):
        fill_packed(state.sent[e], np.uint32(0))


def clear_state(graph: Graph, state: State) -> None:
    forget_messages(state)
    for e in range(int(state.first_message[state.columns.size[0]])):
        state.last_sent[state.sent_to[e]] = NONE
    for slot in range(state.columns.size[0]):
        state.is_active[state.columns.items[slot]] = 0
        state.slot_of[state.columns.items[slot]] = NONE
    state.columns.size[0] = 0
    state.links.size[0] = 0
    for half in range(2):
        state.active_end[half] = graph.first_column[half]


def prefetch_column(graph: Graph, priors: Priors, column: int) -> None:
    """A large graph is not in the cache."""
    prefetch(graph.column_checks, int(graph.column_start[column]))
    prefetch(graph.far_columns, int(graph.link_start[column]))
    prefetch(graph.far_columns, int(graph.link_start[column + 1]) - 1)
    prefetch(priors.odds, column)
    prefetch(priors.marginals, column)


def fill_slot(graph: Graph, priors: Priors, state: State, slot: int) -> None:
    column = int(state.columns.items[slot])
    state.slot_rounds[slot] = graph.column_rounds[column if graph.rounds > 1 else 0]
    first = int(graph.column_start[column])
    degree = int(graph.column_start[column + 1]) - first
    sent = int(state.first_message[slot])
    state.sent_to[sent] = len(graph.detectors)  # `visit` needs two checks
    state.sent_to[sent + 1] = len(graph.detectors)
    for e in range(degree):
        check = int(graph.column_checks[first + e])
        state.sent_to[sent + e] = check
        state.senders[sent + e, 0] = slot
        state.senders[sent + e, 1] = state.last_sent[check]
        state.last_sent[check] = sent + e
    state.first_message[slot + 1] = sent + max(degree, 2)
    own = np.float32(max(priors.odds[column], MIN_ODDS))
    state.odds[slot, 0] = own
    state.odds[slot, 1] = priors.marginals[column] - own
    fill(state.beliefs[slot], POSTERIOR, priors.llrs[column])
    fill(state.beliefs[slot], MEAN, FIRST_MEAN)
    fill(state.beliefs[slot], LINKED, np.float32(0))
    if graph.rounds > 1:  # in a round that is asleep, these are read before any visit writes them
        fill(state.beliefs[slot], PRIOR, priors.llrs[column])
        fill(state.beliefs[slot], DIVISOR, np.float32(1) + priors.marginals[column])
        fill(state.beliefs[slot], LEAST_DIVISOR, np.float32(1) + own)


def add_links(graph: Graph, priors: Priors, state: State, half: int, first: int) -> None:
    """Those of the active columns from this place on."""
    found = 0
    for i in range(first, state.active_end[half]):
        slot = np.uint32(state.active[i])
        column = int(state.columns.items[slot])
        for e in range(int(graph.link_start[column]), int(graph.link_start[column + 1])):
            state.links.found[found, 0] = slot
            state.links.found[found, 1] = e
            found += int(state.is_active[graph.far_columns[e]])
    for i in range(found):
        prefetch(priors.link_odds, int(state.links.found[i, 1]))
    link = int(state.links.size[0])
    for i in range(found):
        place = int(state.links.found[i, 1])
        state.links.slots[link, half] = state.links.found[i, 0]
        state.links.slots[link, 1 - half] = state.slot_of[graph.far_columns[place]]
        state.links.odds[link] = priors.link_odds[place]
        fill(state.links.messages[link], 0, np.float32(0))
        link += int(state.links.odds[link] > 0)
    state.links.size[0] = link


@flattened
def activate(graph: Graph, priors: Priors, state: State, half: int, candidates: int) -> None:
    """Those of the first candidates that are not yet active.

    Here and below, a loop lists what passes a test with no branch, which would often be
    mispredicted, and the next loop works through that list.
    """
    count = 0
    for i in range(candidates):
        column = int(state.candidates[i])
        state.candidates[count] = column
        count += 1 - int(state.is_active[column])
        state.is_active[column] = 1
    first = int(state.active_end[half])
    old_slots = int(state.columns.size[0])
    slots = old_slots
    for i in range(count):
        column = int(state.candidates[i])
        slot = min(int(state.slot_of[column]), slots)
        state.slot_of[column] = slot
        state.columns.items[slot] = column
        state.active[first + i] = slot
        slots += int(slot == slots)
        prefetch_column(graph, priors, column)
    state.active_end[half] = first + count
    state.columns.size[0] = slots
    for slot in range(old_slots, slots):
        fill_slot(graph, priors, state, slot)
    if state.active_end[1 - half] > graph.first_column[1 - half]:
        add_links(graph, priors, state, half, first)


def start_estimates(estimates: F32, llrs: F32, columns: U32, message: Real) -> None:
    # omp simd
    for k in range(MEMBERS):
        estimates[k] = llrs[np.int32(columns[k])] + message


def add_messages(estimates: F32, least: F32, checks: U32) -> None:
    # omp simd
    for k in range(MEMBERS):
        estimates[k] += least[np.int32(checks[k])]


def estimate(graph: Graph, priors: Priors, state: State, check: int, block: int) -> None:
    """The lowest posterior LLR that each column might have in any member, were it active."""
    first = int(graph.block_start[block])
    start_estimates(
        state.estimates, priors.llrs, graph.blocks[first], np.float32(state.least[check])
    )
    for row in range(first + 1, int(graph.block_start[block + 1])):
        add_messages(state.estimates, state.least, graph.blocks[row])


def price_checks(graph: Graph, state: State, first: int, last: int, share: Real, hot: Real) -> None:
    scale = share * UNIT
    # omp simd
    for check in range(first, last):
        background = graph.background[check] * scale + np.float32(1)
        llr = check_message(hotness(state.hottest[check]), background)
        before = np.float32(state.priced_at[check])
        is_hot = llr < lesser(hot, before - HOTTER)
        state.background[check] = background
        state.least[check] = llr
        state.priced_at[check] = choose(is_hot, llr, greater(llr, before))
        state.is_hot[check] = np.uint32(is_hot)


@flattened
def list_hot_checks(
    graph: Graph, state: State, limit: Real, half: int, share: Real, is_first: bool
) -> int:
    hot = 0
    for each in range(state.window[0], state.window[1]):
        first = first_check_in(graph, half, each)
        last = first_check_in(graph, half, each + int(state.is_awake[each]))
        for check in range(first, first if is_first else last):
            state.hottest[check] = hottest(state.totals[check])
        price_checks(graph, state, first, last, share, limit)
        for check in range(first, last):
            state.hot_checks[hot] = check
            hot += int(state.is_hot[check])
    return hot


def prefetch_blocks(graph: Graph, check: int) -> None:
    first = int(graph.block_start[graph.check_start[check]])
    for row in range(first, int(graph.block_start[graph.check_start[check + 1]]), 2):
        prefetch(graph.blocks, row * MEMBERS)


@flattened
def activate_around_hot_checks(
    graph: Graph, priors: Priors, state: State, leg: Leg, half: int, share: Real, is_first: bool
) -> None:
    hot = list_hot_checks(graph, state, np.float32(leg.hot), half, share, is_first)
    limit = np.float32(leg.opening[half] if is_first else leg.activate)
    found = 0
    for i in range(hot):
        check = int(state.hot_checks[i])
        prefetch_blocks(graph, int(state.hot_checks[i + 2]))
        for block in range(int(graph.check_start[check]), int(graph.check_start[check + 1])):
            estimate(graph, priors, state, check, block)
            row = int(graph.block_start[block])
            for k in range(MEMBERS):
                state.candidates[found] = graph.blocks[row, k]
                found += int(state.estimates[k] < limit)
    activate(graph, priors, state, half, found)


def can_open(graph: Graph, state: State, leg: Leg) -> bool:
    """Whether `open_around_events` applies. It takes a time that grows with the whole memory."""
    is_whole = state.is_awake[0] > 0 and state.is_awake[graph.rounds - 1] > 0
    return bool(is_whole and leg.hot <= 0 and leg.background == 1)


def add_ranges(sums: F32, a: F32, b: F32, first: int, last: int) -> None:
    # omp simd
    for i in range(first, last):
        sums[i] = a[i] + b[i]


@flattened
def open_around_events(graph: Graph, priors: Priors, state: State, leg: Leg, half: int) -> None:
    """`activate_around_hot_checks` for a shot's first iteration, in a third of the time.

    No column has sent a message yet, so a check's message is its quiet one, negated if it fired.
    """
    hot = list_hot_checks(graph, state, np.float32(0), half, np.float32(1), True)
    add_ranges(
        state.openings, priors.llrs, graph.quiet, int(graph.first_column[half]),
        int(graph.first_column[half + 1]),
    )  # fmt: skip
    limit = np.float32(leg.opening[half])
    found = 0
    for i in range(hot):
        check = int(state.hot_checks[i])
        ahead = int(graph.edge_start[state.hot_checks[i + 2]])
        for line in range(3):
            prefetch(graph.check_columns, ahead + 16 * line)
        change = np.float32(2) * np.float32(state.least[check])
        for e in range(int(graph.edge_start[check]), int(graph.edge_start[check + 1])):
            column = int(graph.check_columns[e])
            llr = np.float32(state.openings[column] + change)
            state.openings[column] = llr
            state.candidates[found] = column
            found += int(llr < limit)
    activate(graph, priors, state, half, found)


def activate_likely(graph: Graph, priors: Priors, state: State, half: int) -> None:
    first = int(graph.round_start[half * graph.rounds + state.window[0]])
    last = int(graph.round_start[half * graph.rounds + state.window[1]])
    found = 0
    for i in range(first, last):
        column = int(graph.round_columns[i])
        state.candidates[found] = column
        is_likely = priors.llrs[column] < np.float32(LIKELY)
        found += int(is_likely) & int(state.is_awake[graph.column_rounds[column]])
    activate(graph, priors, state, half, found)


@flattened
def cross_links(state: State, half: int) -> None:
    """Send messages to a half, and drop the links whose far column has become inactive."""
    kept = 0
    for link in range(state.links.size[0]):
        near = np.uint32(state.links.slots[link, half])
        far = np.uint32(state.links.slots[link, 1 - half])
        stays = int(state.is_active[state.columns.items[far]])
        odds = state.links.odds[link] * np.float32(stays)
        cross_link(
            state.links.messages[link], state.links.messages[kept], odds, state.beliefs[far],
            state.beliefs[near],
        )  # fmt: skip
        state.links.slots[kept, half] = near
        state.links.slots[kept, 1 - half] = far
        state.links.odds[kept] = odds
        kept += stays
    state.links.size[0] = kept


def draw_for(column: int, turn: int) -> int:
    """The column's row of `Leg.gammas` and `Leg.noise`, in the leg of this number."""
    return (column * 0x9E3779B1 + turn * 0x6A09E667 & 0xFFFFFFFF) * (2 * turn + 1) >> 24 & DRAWS - 1


def visit_slot(state: State, slot: int, share: Real, gamma: F32, noise: F32) -> None:
    """A column too has a background: `share` of the odds of all its links."""
    first = int(state.first_message[slot])
    last = int(state.first_message[slot + 1])
    for e in range(first + 2, last):
        check = int(state.sent_to[e])
        receive(
            state.totals[check], state.sent[e], np.float32(state.background[check]),
            state.received[e - first], state.evidence,
        )  # fmt: skip
    a = int(state.sent_to[first])
    b = int(state.sent_to[first + 1])
    visit(
        state.beliefs[slot], state.odds[slot, 0] + share * state.odds[slot, 1], gamma, noise,
        state.evidence, state.totals[a], state.sent[first], np.float32(state.background[a]),
        state.totals[b], state.sent[first + 1], np.float32(state.background[b]),
    )  # fmt: skip
    for e in range(first + 2, last):
        send(
            state.totals[state.sent_to[e]], state.sent[e], state.beliefs[slot],
            state.received[e - first],
        )  # fmt: skip


@flattened
def visit_active(
    graph: Graph, state: State, solutions: Solutions, leg: Leg, half: int, share: Real, turn: int
) -> None:
    limit = np.float32(leg.drop)
    first = int(graph.first_column[half])
    for i in range(first, state.active_end[half]):
        slot = int(state.active[i])
        if graph.rounds == 1 or state.is_awake[state.slot_rounds[slot]]:
            draw = draw_for(int(state.columns.items[slot]), turn)
            visit_slot(state, slot, share, leg.gammas[draw], leg.noise[draw])
            decide(state.beliefs[slot], limit, state.member_bits, state.flags[i - first])
        else:
            fill(state.beliefs[slot], LINKED, np.float32(0))
            as_it_is = solutions.masks[state.columns.items[slot]] | UNDER
            fill_packed(state.flags[i - first], np.uint32(as_it_is))


@flattened
def apply_decisions(graph: Graph, state: State, solutions: Solutions, half: int) -> None:
    """Bring the members' solutions up to date, and drop the columns that all of them rule out."""
    first = int(graph.first_column[half])
    kept = first
    dropped = 0
    changes = 0
    for i in range(first, state.active_end[half]):
        slot = int(state.active[i])
        column = int(state.columns.items[slot])
        decided = decisions(state.flags[i - first])
        changed = (decided ^ int(solutions.masks[column])) & ALL_MEMBERS
        state.changes[changes, 0] = column
        state.changes[changes, 1] = changed
        changes += int(changed != 0)
        state.active[kept] = slot
        state.dropped[dropped] = slot
        kept += int(decided != 0)
        dropped += int(decided == 0)
    state.active_end[half] = kept
    for i in range(changes):
        toggle_members(graph, solutions, int(state.changes[i, 0]), int(state.changes[i, 1]))
    for i in range(dropped):
        slot = int(state.dropped[i])
        state.is_active[state.columns.items[slot]] = 0
        for e in range(int(state.first_message[slot]), int(state.first_message[slot + 1])):
            take_back(state.totals[state.sent_to[e]], state.sent[e])


def start_leg(graph: Graph, state: State, syndrome: U32, turn: int) -> None:
    """Forget the messages and keep the posteriors. Each leg visits the columns in a new order."""
    for part in range(2):
        end = window_end(graph, state.window, part)
        for check in range(window_start(graph, state.window, part), end):
            fill_packed(state.totals[check], np.uint32(syndrome[check] << np.uint32(31)))
        # omp simd
        for check in range(window_start(graph, state.window, part), end):
            state.hottest[check] = hotness(np.uint32(syndrome[check] << np.uint32(31)))
            state.priced_at[check] = np.float32(1e9)
    forget_messages(state)
    random = turn
    for half in range(2):
        first = int(graph.first_column[half])
        for i in range(first, state.active_end[half]):
            random = (random * 1664525 + 1013904223) & 0xFFFFFFFF
            other = first + (random * (i - first + 1) >> 32)
            slot = int(state.active[i])
            state.active[i] = state.active[other]
            state.active[other] = slot


def expected_mistakes(graph: Graph, state: State) -> float:
    """How many columns of the deciding halves a member has wrong, by its own posteriors."""
    fill(state.received[0], 0, np.float32(0))
    for half in range(2):
        if first_check_in(graph, half, 0) < graph.deciding_checks:
            for i in range(graph.first_column[half], state.active_end[half]):
                add_doubt(state.beliefs[state.active[i]], state.received[0])
    total = 0.0
    for member in range(MEMBERS):
        total += float(state.received[0, member])
    return total / MEMBERS
