"""Biasing with oscillating trapping sets (Chytas et al.), as a `prepare` step of the engine.

Each fault's changes of hard decision are counted in the MEMORY row of its first outcome.
"""

import numpy as np

from ..bp._types import F32, U32, Graph, Real, Start, State, Work
from ..bp.layout import (
    AGE,
    BELIEFS,
    BIT_START,
    DECISION,
    ERASED,
    LANE_BIT,
    LANES,
    MEMORY,
    OUTCOME_START,
    PREVIOUS,
    PRIORS,
    START_PRIORS,
)
from ..bp.rows import count_lanes, greater, lesser


def changed_lanes(
    decision: "U32", previous: "U32", first: int, last: int, running: "Real"
) -> "Real":
    """Where a fault's decision has changed. A lane that is not yet running has decided nothing."""
    changed = np.uint32(0)
    for bit in range(first, last):
        now = np.uint32(decision[bit] & running)
        changed |= np.uint32(now ^ previous[bit])
        previous[bit] = now
    return np.uint32(changed & running)


def reliability(beliefs: "F32", first: int, last: int, lane: int) -> "Real":
    """The LLR of a fault's likeliest outcome, no fault included, against its next likeliest."""
    best = np.float32(0)
    second = np.float32(np.inf)
    for outcome in range(first, last):
        second = lesser(second, greater(best, beliefs[outcome, lane]))
        best = lesser(best, beliefs[outcome, lane])
    return second - best


def bias(priors: "F32", beliefs: "F32", start: "U32", fault: int, lane: int, size: "Real") -> None:
    likeliest = int(start[fault])
    for outcome in range(likeliest + 1, int(start[fault + 1])):
        if beliefs[outcome, lane] < beliefs[likeliest, lane]:
            likeliest = outcome
    priors[likeliest, lane] = -size


def rebias(
    priors: "F32", beliefs: "F32", counts: "F32", start: "U32", original: "F32", erased: "U32",
    lane: int, size: "Real",
) -> None:  # fmt: skip
    """Restore a lane's priors. Bias the least reliable fault of all, and of the most changed."""
    weakest = 0
    wavering = 0
    least = np.float32(np.inf)
    least_wavering = np.float32(np.inf)
    most_changes = np.float32(-1)
    for fault in range(len(erased)):
        first = int(start[fault])
        last = int(start[fault + 1])
        for outcome in range(first, last):
            priors[outcome, lane] = (
                np.float32(0) if (erased[fault] >> lane) & 1 else original[outcome]
            )
        sureness = reliability(beliefs, first, last, lane)
        changes = counts[first, lane]
        if sureness < least:
            weakest = fault
            least = sureness
        if changes > most_changes or (changes == most_changes and sureness < least_wavering):
            wavering = fault
            least_wavering = sureness
            most_changes = changes
    counts[int(start[wavering]), lane] = 0
    bias(priors, beliefs, start, wavering, lane, size)
    bias(priors, beliefs, start, weakest, lane, size)


def bias_oscillators(
    graph: "Graph", state: "State", start: "Start", parameters: "F32", work: "Work", w: int
) -> None:
    """`parameters` is the period T and the bias C."""
    running = np.uint32(0)
    for lane in range(8 * w):
        if state[0][LANES][AGE][lane] > 0:
            running |= work[LANE_BIT][lane]
    for fault in range(len(state[1][ERASED])):
        first = int(graph[BIT_START][fault])
        last = int(graph[BIT_START][fault + 1])
        changed = changed_lanes(state[1][DECISION], state[1][PREVIOUS], first, last, running)
        if changed:
            count_lanes(state[0][MEMORY][graph[OUTCOME_START][fault]], changed, work[LANE_BIT], w)
    for lane in range(8 * w if len(state[1][ERASED]) else 0):
        age = int(state[0][LANES][AGE][lane])
        if age > 0 and age % int(parameters[0]) == 0:
            rebias(
                state[0][PRIORS], state[0][BELIEFS], state[0][MEMORY], graph[OUTCOME_START],
                start[START_PRIORS], state[1][ERASED], lane, parameters[1],
            )  # fmt: skip
