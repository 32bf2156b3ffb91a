"""The *survey* of a valid solution: a local search for the classes that come close to its own.

    for each doubtful column that flips an observable:
        grow a cluster from it, by the columns that some member finds likeliest (clusters.py)
        if the cluster closes a cycle that changes the class, weigh the lightest such cycle

Most clusters run out of doubtful columns after a few, so an easy shot costs little. In a code of
low distance a rival can lie among columns that BP never doubted. There a cluster also grows from
each column of the solution, and goes on until it has found a rival.
"""

from typing import NamedTuple

import numpy as np

from ..bp._types import U8, F32Matrix
from .clusters import (
    INACTIVE_RANK,
    RIVAL_REACH,
    Cluster,
    add_checks,
    clear_cluster,
    descend,
    flip_to_rival,
    keep_rival,
    lowest_posterior,
    next_rank,
    take_next,
)
from .layout import NONE, Graph, Leg, Priors, Stack, push
from .propagation import State
from .solutions import RIVAL, Solutions

# A *finding* is a row of these. A shot has one for each round, and most say that there is no rival.
GAP = 0  # the weight that the lightest rival adds
SUPPORT = 1  # the answer's share of the votes, if the finding is a ballot's; or else 0
FINDING = 2
NO_RIVAL = 1000.0


class Survey(NamedTuple):
    seeds: Stack
    is_seed: U8  # [columns] until a cluster has taken it
    findings: F32Matrix  # [rounds, FINDING]


def clear_findings(survey: Survey, first: int, last: int) -> None:
    for each in range(first, last):
        survey.findings[each, GAP] = NO_RIVAL
        survey.findings[each, SUPPORT] = 0


def is_enclosed(state: State, slot: int, doubtful: float) -> bool:
    """Whether each check of a column has another doubtful one, as it must for a cycle of those."""
    for own in range(int(state.first_message[slot]), int(state.first_message[slot + 1])):
        e = int(state.last_sent[state.sent_to[own]])
        is_open = e != NONE  # the check that fills up a column has no list
        while is_open and e != NONE:
            is_open = e == own or lowest_posterior(state.beliefs[state.senders[e, 0]]) >= doubtful
            e = int(state.senders[e, 1])
        if is_open:
            return False
    return True


def list_seeds(graph: Graph, state: State, survey: Survey, leg: Leg) -> None:
    survey.seeds.size[0] = 0
    takes_others = leg.search > 0 or leg.doubtful > INACTIVE_RANK  # than doubtful, active columns
    deciding = graph.first_column[2 if graph.deciding_checks == len(graph.detectors) else 1]
    for slot in range(state.columns.size[0]):
        column = int(state.columns.items[slot])
        if graph.labels[column] or (leg.search and column < deciding):
            limit = leg.doubtful if graph.labels[column] else 0.0
            if lowest_posterior(state.beliefs[slot]) < limit and (
                takes_others or is_enclosed(state, slot, leg.doubtful)
            ):
                push(survey.seeds, column)
                survey.is_seed[column] = 1


def grow_to_rival(
    graph: Graph, priors: Priors, state: State, solutions: Solutions, cluster: Cluster, leg: Leg,
    member: int,
) -> bool:  # fmt: skip
    """Returns whether the cluster has a cycle that changes the class."""
    is_found = False
    last = leg.search
    while cluster.heap[0] and (cluster.columns.size[0] < last or next_rank(cluster) < leg.doubtful):
        cycles = int(cluster.cycle_ends.size[0])
        if take_next(graph, priors, state, solutions, cluster, member) < 0:
            break
        if not is_found and cluster.cycle_ends.size[0] > cycles and cluster.cycle_labels[cycles]:
            is_found = True
            last = int(cluster.columns.size[0]) + leg.extra
    return is_found


def round_of_flips(graph: Graph, cluster: Cluster) -> int:
    """The first, so that two clusters that find one rival count it once."""
    first = graph.rounds - 1
    for place in range(cluster.columns.size[0]):
        if cluster.flipped[place]:
            first = min(first, int(graph.column_rounds[cluster.columns.items[place]]))
    return first


def forget_rival(solutions: Solutions, member: int) -> None:
    for i in range(solutions.support.size[0]):
        solutions.masks[solutions.support.items[i]] &= ~np.uint32(1 << (RIVAL + member))


def survey_member(
    graph: Graph, priors: Priors, state: State, solutions: Solutions, cluster: Cluster,
    survey: Survey, leg: Leg, member: int,
) -> float:  # fmt: skip
    """Record the findings, and make the lightest the member's rival. Returns its gap."""
    list_seeds(graph, state, survey, leg)
    cluster.is_survey[0] = 1
    lightest = RIVAL_REACH
    for i in range(survey.seeds.size[0]):
        seed = int(survey.seeds.items[i])
        if survey.is_seed[seed]:
            add_checks(graph, state, solutions, cluster, member, seed)
            if grow_to_rival(graph, priors, state, solutions, cluster, leg, member):
                descend(cluster, False)
                keep_rival(solutions, cluster, member, False)
                gap = flip_to_rival(cluster)
                at = round_of_flips(graph, cluster)
                survey.findings[at, GAP] = min(float(survey.findings[at, GAP]), gap)
                if gap < lightest:
                    forget_rival(solutions, member)
                keep_rival(solutions, cluster, member, gap < lightest)
                lightest = min(lightest, gap)
            survey.is_seed[seed] = 0
            for place in range(cluster.columns.size[0]):
                survey.is_seed[cluster.columns.items[place]] = 0
            clear_cluster(cluster)
    cluster.is_survey[0] = 0
    return float(lightest)
