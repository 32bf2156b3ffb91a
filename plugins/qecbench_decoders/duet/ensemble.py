"""One leg of the ensemble, from BP to the decision whether another is needed.

A long memory is narrowed to the *spans* of rounds in which its first leg left doubt.
Nearly every long shot is hard somewhere, so more legs on all of it would take a time that grows
with the square of its length. Instead one member's solution is kept wherever the members agree. In
each span around the other rounds it is taken back, and its syndrome there is decoded as a shot.
"""

from typing import NamedTuple

import numpy as np

from ..bp._types import F64, I64, U8, U32
from ..bp.solutions import class_of_piece
from .clusters import UNSOLVABLE, Cluster, complete
from .cycles import Walk, polish
from .layout import (
    ALL_MEMBERS,
    MEMBERS,
    NONE,
    Graph,
    Leg,
    Priors,
    first_check_in,
    window_end,
    window_start,
)
from .pairs import Shortcut
from .priors import RARE_LLR
from .propagation import (
    State,
    activate_around_hot_checks,
    activate_likely,
    apply_decisions,
    can_open,
    cross_links,
    open_around_events,
    visit_active,
)
from .rivals import GAP, Survey, survey_member
from .solutions import (
    EMPTY,
    MATCHED,
    NEW,
    POOL,
    REACH,
    RIVAL,
    UNKNOWN,
    Pool,
    Solutions,
    absorb,
    best_in,
    class_of,
    close_classes,
    count_of,
    link_column,
    list_piece,
    load_new,
    split,
    toggle_members,
    unsatisfied_in,
    unsatisfied_members,
    write_column,
)

MARGIN = 4  # rounds on each side of a doubtful one
LONG = 24  # a memory with more layers of detectors than this is narrowed


class Spans(NamedTuple):
    doubtful: U8  # [rounds] whether each is in a span
    # The columns of the kept solution that are in a span, as a list for each round:
    first_taken: U32  # [rounds] a column, or NONE
    next_taken: U32  # [columns]
    syndrome: U32  # [checks] that of the span in hand
    misses: I64  # [MEMBERS] the checks that each leaves unsatisfied


def mark(spans: Spans, centre: int) -> None:
    for each in range(max(centre - MARGIN, 0), min(centre + MARGIN + 1, len(spans.doubtful))):
        spans.doubtful[each] = 1


def mark_unconverged(graph: Graph, solutions: Solutions, spans: Spans, needed: int) -> int:
    """Mark the rounds around which too few members have converged. Returns the spans' length."""
    for each in range(graph.rounds):
        spans.doubtful[each] = 0
    for each in range(graph.rounds):
        members = 0
        for half in range(2):
            first = first_check_in(graph, half, max(each - 1, 0))
            last = first_check_in(graph, half, min(each + 2, graph.rounds))
            members |= unsatisfied_members(solutions, first, min(last, graph.deciding_checks))
        if count_of(ALL_MEMBERS & ~members) < needed:
            mark(spans, each)
    length = 0
    for each in range(graph.rounds):
        length += int(spans.doubtful[each])
    return length


def nearest_member(solutions: Solutions, spans: Spans) -> int:
    """The one with the fewest unsatisfied checks."""
    for member in range(MEMBERS):
        spans.misses[member] = 0
    for check in range(len(solutions.unsatisfied)):
        for member in range(MEMBERS if solutions.unsatisfied[check] else 0):
            spans.misses[member] += int(solutions.unsatisfied[check]) >> member & 1
    best = 0
    for member in range(MEMBERS):
        if spans.misses[member] < spans.misses[best]:
            best = member
    return best


def mark_disputed(
    graph: Graph, solutions: Solutions, pool: Pool, spans: Spans, kept: int, member: int
) -> None:
    """Mark the rounds in which a member has converged to another class than the kept solution."""
    for root in range(split(graph, solutions, pool, kept, member, False)):
        if pool.pieces.parent[root] == root and class_of_piece(graph.labels, pool.pieces, root):
            count = list_piece(pool.pieces, root)
            unsatisfied = 0
            for i in range(count):
                column = int(pool.pieces.flips[i])
                for e in range(
                    int(graph.column_start[column]), int(graph.column_start[column + 1])
                ):
                    unsatisfied |= int(solutions.unsatisfied[graph.column_checks[e]])
            for i in range(0 if unsatisfied >> member & 1 else count):
                mark(spans, int(graph.column_rounds[pool.pieces.flips[i]]))


def keep_outside(
    graph: Graph, solutions: Solutions, spans: Spans, kept: int, correction: U8
) -> None:
    """Write the kept solution into the correction, but for its columns in the spans."""
    for each in range(graph.rounds):
        spans.first_taken[each] = NONE
    for i in range(solutions.support.size[0]):
        column = int(solutions.support.items[i])
        if solutions.masks[column] >> kept & 1:
            its_round = int(graph.column_rounds[column])
            if spans.doubtful[its_round]:
                spans.next_taken[column] = spans.first_taken[its_round]
                spans.first_taken[its_round] = column
            else:
                write_column(graph, column, correction)


def next_round(spans: Spans, first: int, doubtful: int) -> int:
    """The first round from here on that is in a span, or with `doubtful` = 0 is not; or the end."""
    each = first
    while each < len(spans.doubtful) and spans.doubtful[each] != doubtful:
        each += 1
    return each


def load_span(graph: Graph, spans: Spans, window: I64, first: int, last: int) -> None:
    for half in range(2):
        for check in range(window_start(graph, window, half), window_end(graph, window, half)):
            spans.syndrome[check] = 0
    for each in range(first, last):
        column = int(spans.first_taken[each])
        while column != NONE:
            for e in range(int(graph.column_start[column]), int(graph.column_start[column + 1])):
                spans.syndrome[graph.column_checks[e]] ^= np.uint32(1)
            column = int(spans.next_taken[column])


NO_VOTE = -1  # no class has a negative label


class Settings(NamedTuple):
    quick: Leg
    retry: Leg  # the quick legs after the first
    thorough: Leg
    quick_legs: int  # at most
    spare_members: int  # a ballot can do without this many
    ballots: int  # at most
    min_iterations: int
    votes: int  # that the best class needs; after the first leg, at least a whole ballot's
    hard_votes: int  # or this many, after a leg in which half the members needed a large cluster
    large_cluster: int
    plural_votes: int  # with this many, it needs no majority
    most_votes: int  # and with this many, no gap either
    close: float  # classes this near the best are summed over their short cycles
    reach: float  # those that add up to this weight
    has_classes: bool  # without observables, agreement says nothing about which solution is best


class Progress(NamedTuple):
    """On the shot in hand, or on one of its spans. Each is [1]."""

    converged: U8
    iterations: I64
    legs: I64
    ballots: I64
    votes: I64  # for the best class
    rivals: F64  # the probability of the other classes in the pool, over that of the best


class Work(NamedTuple):
    shortcut: Shortcut
    state: State
    solutions: Solutions
    cluster: Cluster
    pool: Pool
    walk: Walk
    survey: Survey
    spans: Spans
    progress: Progress
    cluster_sizes: I64  # [MEMBERS] what `complete` returned
    votes: I64  # [ballots * MEMBERS] the class of each solution so far


def unfinished_members(graph: Graph, work: Work) -> int:
    return unsatisfied_in(graph, work.solutions, work.state.window, len(graph.detectors))


def agreeing_members(graph: Graph, solutions: Solutions, window: I64, needed: int) -> int:
    """The members that satisfy the deciding checks, if enough do and all in one class; or 0."""
    members = ALL_MEMBERS & ~unsatisfied_in(graph, solutions, window, graph.deciding_checks)
    if count_of(members) < needed:
        return 0
    label = class_of(graph, solutions, first_of(members))
    for member in range(MEMBERS):
        if members >> member & 1 and class_of(graph, solutions, member) != label:
            return 0
    return members


def has_rare_column(priors: Priors, solutions: Solutions, bits: int) -> bool:
    """BP's messages saturate, so it misjudges such solutions, and their votes settle nothing."""
    found = 0
    for i in range(solutions.support.size[0] if priors.has_rare else 0):
        column = solutions.support.items[i]
        found |= int(solutions.masks[column]) & -int(priors.llrs[column] > RARE_LLR)
    return found & bits != 0


def first_of(members: int) -> int:
    member = 0
    while not members >> member & 1:
        member += 1
    return member


def propagate(
    graph: Graph, priors: Priors, work: Work, leg: Leg, min_iterations: int, by_round: bool
) -> int:
    """Run a leg's BP. Returns the members that agree, if they settle the shot; or 0.

    With `by_round` it rests in the rounds around which enough members have converged, and stops
    when those are all.
    """
    share = np.float32(leg.background)
    turn = int(work.progress.legs[0])
    for iteration in range(leg.iterations):
        for half in range(1, -1, -1):
            if iteration == 0 and priors.likely[0]:
                activate_likely(graph, priors, work.state, half)
            if iteration == 0 and turn == 0 and can_open(graph, work.state, leg):
                open_around_events(graph, priors, work.state, leg, half)
            else:
                activate_around_hot_checks(
                    graph, priors, work.state, leg, half, share, iteration == 0
                )
            cross_links(work.state, half)
            visit_active(graph, work.state, work.solutions, leg, half, share, turn)
            apply_decisions(graph, work.state, work.solutions, half)
        share = max(share * leg.decay, np.float32(leg.least))
        work.progress.iterations[0] += 1
        if iteration + 1 >= min_iterations:
            needed = max(leg.agreement - iteration // leg.patience, 1)
            members = agreeing_members(graph, work.solutions, work.state.window, needed)
            if members and has_rare_column(priors, work.solutions, members):
                return 0
            if members or not unfinished_members(graph, work):
                return members
            if by_round and not mark_unconverged(graph, work.solutions, work.spans, leg.agreement):
                return 0
            for each in range(graph.rounds if by_round else 0):
                work.state.is_awake[each] = work.spans.doubtful[each]
    return 0


def disputes_matching(graph: Graph, work: Work, member: int) -> bool:
    if not work.shortcut.columns.size[0]:
        return False
    return class_of(graph, work.solutions, member) != class_of(graph, work.solutions, MATCHED)


def fill_pool(graph: Graph, priors: Priors, work: Work, members: int) -> None:
    rivals = 0
    for i in range(work.solutions.support.size[0]):
        rivals |= int(work.solutions.masks[work.solutions.support.items[i]]) >> RIVAL
        link_column(graph, priors, work.solutions, int(work.solutions.support.items[i]))
    # The members, the matching, the rivals, and the members again for the classes that came later.
    for step in range(3 * MEMBERS):
        member = step % MEMBERS
        is_rival = int(step // MEMBERS == 1)
        if step == MEMBERS and work.shortcut.columns.size[0] and not work.progress.ballots[0]:
            for rival in range(1 + (rivals >> MATCHED & 1)):
                load_new(graph, priors, work.solutions, work.pool, MATCHED, rival)
                absorb(graph, priors, work.solutions, work.pool)
        if step == 2 * MEMBERS and close_classes(work.pool, float(REACH)) == 1:
            break
        if (members & rivals if is_rival else members) >> member & 1:
            load_new(graph, priors, work.solutions, work.pool, member, is_rival)
            absorb(graph, priors, work.solutions, work.pool)


def sum_close_classes(graph: Graph, priors: Priors, work: Work, settings: Settings) -> None:
    limit = work.pool.weights[best_in(work.pool)] + settings.close
    for bit in range(POOL, NEW if close_classes(work.pool, settings.close) > 1 else POOL):
        if work.pool.weights[bit] < limit and work.pool.entropies[bit] == UNKNOWN:
            work.pool.entropies[bit] = polish(
                graph, priors, work.solutions, work.walk, work.state.is_awake, work.pool.weights,
                bit, settings.reach,
            )  # fmt: skip


def weigh_matching(
    graph: Graph, priors: Priors, work: Work, settings: Settings, member: int
) -> float:
    """Pool a member with the matching and its rival. Records and returns the member's gap."""
    fill_pool(graph, priors, work, 1 << member)
    sum_close_classes(graph, priors, work, settings)
    label = class_of(graph, work.solutions, member)
    own = EMPTY
    other = EMPTY
    for bit in range(POOL, NEW):
        if work.pool.labels[bit] == label:
            own = min(own, float(work.pool.weights[bit]))
        else:
            other = min(other, float(work.pool.weights[bit]))
    work.survey.findings[0, GAP] = min(float(work.survey.findings[0, GAP]), other - own)
    return other - own


def votes_for(votes: I64, count: int, label: int) -> int:
    found = 0
    for i in range(count):
        found += int(votes[i] == label)
    return found


def choose_class(work: Work) -> int:
    """Returns the bit of the likeliest class, and records its votes and rivals.

    A class that was not summed is taken to have as much entropy as the lightest.
    """
    best = best_in(work.pool)
    usual = float(work.pool.entropies[best])
    least = EMPTY
    total = 0.0
    for bit in range(POOL, NEW):
        if work.pool.weights[bit] < EMPTY:
            entropy = usual if work.pool.entropies[bit] == UNKNOWN else work.pool.entropies[bit]
            score = work.pool.weights[bit] - entropy
            if score < least:
                total = (total + 1) * np.exp(score - least)
                least = score
                best = bit
            else:
                total += np.exp(least - score)
    cast = MEMBERS * work.progress.ballots[0]
    work.progress.votes[0] = votes_for(work.votes, cast, work.pool.labels[best])
    work.progress.rivals[0] = total
    return best


def forget_osd(graph: Graph, work: Work) -> None:
    """Leave the members with no rivals, and with active columns only."""
    for i in range(work.solutions.support.size[0]):
        column = int(work.solutions.support.items[i])
        work.solutions.masks[column] &= ~np.uint32(ALL_MEMBERS << RIVAL)
        if not work.state.is_active[column]:
            members = int(work.solutions.masks[column]) & ALL_MEMBERS
            toggle_members(graph, work.solutions, column, members)


def complete_members(
    graph: Graph, priors: Priors, work: Work, leg: Leg, members: int, limit: int, spare: int
) -> int:
    """Returns the members that are now valid: none, once more than `spare` have been given up."""
    valid = members
    given_up = 0
    for member in range(MEMBERS):
        size = 0
        if members >> member & 1:
            size = complete(
                graph, priors, work.state, work.solutions, work.cluster, leg, member, limit
            )
        work.cluster_sizes[member] = size
        valid &= ~(int(size < 0) << member)
        given_up += int(size < 0)
        if size == UNSOLVABLE or given_up > spare:
            return UNSOLVABLE if size == UNSOLVABLE else 0
    return valid


def easiest_member(work: Work, members: int) -> int:
    """The one that needed least OSD, and so is least likely to have a rival already."""
    best = first_of(members)
    for member in range(MEMBERS):
        if members >> member & 1 and work.cluster_sizes[member] < work.cluster_sizes[best]:
            best = member
    return best


def survey(graph: Graph, priors: Priors, work: Work, leg: Leg, member: int) -> float:
    return survey_member(
        graph, priors, work.state, work.solutions, work.cluster, work.survey, leg, member
    )


def is_decided(work: Work, settings: Settings, leg: Leg) -> bool:
    large = 0
    for member in range(MEMBERS):
        large += int(work.cluster_sizes[member] >= settings.large_cluster)
    votes = int(work.progress.votes[0])
    needed = settings.votes if work.progress.legs[0] == 1 else max(settings.votes, MEMBERS)
    enough = votes >= (settings.hard_votes if 2 * large >= MEMBERS else needed)
    has_majority = 2 * votes > MEMBERS * work.progress.ballots[0]
    has_gap = work.progress.rivals[0] < np.exp(-leg.gap)
    return (
        (has_gap and ((enough and has_majority) or votes >= settings.plural_votes))
        or votes >= settings.most_votes
        or work.progress.ballots[0] == settings.ballots
    )


def finish_leg(
    graph: Graph, priors: Priors, work: Work, settings: Settings, leg: Leg, agreeing: int
) -> int:
    """After `propagate`. Returns the bit of the answer, or -1 if the shot needs another leg."""
    members = agreeing if agreeing else ALL_MEMBERS
    if agreeing and settings.has_classes:  # then any of them will do
        finished = agreeing & ~unfinished_members(graph, work)
        members = 1 << first_of(finished if finished else agreeing)
    limit = len(graph.labels) if agreeing else leg.cluster_limit
    valid = complete_members(graph, priors, work, leg, members, limit, settings.spare_members)
    if valid == UNSOLVABLE:
        return first_of(members)
    if not valid:
        return -1
    work.progress.converged[0] = 1
    if settings.has_classes:
        depth = leg if agreeing else settings.thorough
        gap = survey(graph, priors, work, depth, easiest_member(work, valid))
        if agreeing and work.shortcut.columns.size[0]:
            gap = min(gap, weigh_matching(graph, priors, work, settings, first_of(valid)))
        if agreeing and gap >= leg.close_gap:
            return first_of(valid)
    fill_pool(graph, priors, work, valid)
    if agreeing:
        return -1 if settings.has_classes else best_in(work.pool)
    for member in range(MEMBERS):
        vote = class_of(graph, work.solutions, member) if valid >> member & 1 else NO_VOTE
        work.votes[MEMBERS * work.progress.ballots[0] + member] = vote
    work.progress.ballots[0] += 1
    sum_close_classes(graph, priors, work, settings)
    best = choose_class(work)
    if work.progress.ballots[0] < settings.ballots and has_rare_column(
        priors, work.solutions, 1 << best
    ):
        return -1
    return best if is_decided(work, settings, leg) else -1
