"""One iteration of belief propagation on every lane."""

import numpy as np

from ..bp._types import F32, U32, Graph, Real, Rule, Settings, State, Update, Visit, Work
from ..bp.checks import answer_all, answer_fault, hear_fault, look_ahead
from ..bp.faults import visit_bit, visit_qubit
from ..bp.layout import (
    DECISION,
    ERASED,
    ERASED_ONLY,
    FAULT_PARAMETERS,
    GROUP_START,
    LANE_BIT,
    LEAST_SURE,
    ORDERS,
    OUTCOME_START,
    PARITY_BITS,
    PARITY_START,
    RESIDUAL,
    SCRATCH,
    SERIAL,
    SYNDROME,
    VISITED,
    WEAKEST,
)
from ..bp.rows import choose


def list_faults(erased: "U32", busy: "Real", settings: "Settings", tick: int, out: "U32") -> int:
    """List the faults that iteration `tick` of this call visits, and return how many there are."""
    groups = len(settings[GROUP_START]) - 1
    first = tick * groups % len(settings[ORDERS])
    every = not settings[ERASED_ONLY]
    count = 0
    for i in range(first, first + groups):
        group = int(settings[ORDERS][i])
        for fault in range(
            int(settings[GROUP_START][group]), int(settings[GROUP_START][group + 1])
        ):
            out[count] = fault
            count += int(every) | int(erased[fault] & busy != 0)
    return count


def silence(weakest: "F32", usual: "Real", erased: "Real", lane_bit: "U32", w: int) -> None:
    """Where a fault is not erased, make it send no doubt at all, as if it had been passed over."""
    lanes = np.uint32(erased)
    doubt = np.float32(usual)
    # omp simd
    for k in range(8 * w):
        weakest[k] = choose(np.uint32(lane_bit[k] & lanes) != np.uint32(0), doubt, np.float32(0))


def sweep(
    rule: "Rule", update: "Update", wide: "Visit", graph: "Graph", state: "State", busy: "Real",
    settings: "Settings", tick: int, work: "Work", w: int,
) -> None:  # fmt: skip
    count = len(state[1][ERASED])
    if settings[SERIAL]:
        count = int(list_faults(state[1][ERASED], busy, settings, tick, work[VISITED]))
        look_ahead(rule, graph, state, count, work, w)
    else:
        answer_all(rule, graph, state, work, w)
    for i in range(count):
        fault = int(work[VISITED][i])
        parameter = np.float32(settings[FAULT_PARAMETERS][fault])
        outcome = int(graph[OUTCOME_START][fault])
        outcomes = int(graph[OUTCOME_START][fault + 1]) - outcome
        if settings[ERASED_ONLY]:
            erased = np.uint32(state[1][ERASED][fault])
            silence(work[SCRATCH][WEAKEST], settings[LEAST_SURE], erased, work[LANE_BIT], w)
        if settings[SERIAL]:
            answer_fault(rule, graph, state, fault, w)
        if outcomes == 1:
            visit_bit(rule, update, graph, state, fault, outcome, parameter, work, w)
        elif outcomes == 3:
            visit_qubit(rule, update, graph, state, fault, outcome, parameter, work, w)
        else:
            wide(rule, update, graph, state, fault, parameter, work, w)
        if settings[SERIAL]:
            hear_fault(rule, graph, state, fault, w)


def find_residual(graph: "Graph", state: "State") -> "Real":
    """Update the residual syndrome, and return the mask of the lanes where it is not zero."""
    lanes = np.uint32(0)
    for c in range(len(state[1][SYNDROME])):
        parity = np.uint32(state[1][SYNDROME][c])
        for i in range(int(graph[PARITY_START][c]), int(graph[PARITY_START][c + 1])):
            parity ^= state[1][DECISION][graph[PARITY_BITS][i]]
        state[1][RESIDUAL][c] = np.uint32(parity)
        lanes |= parity
    return lanes
