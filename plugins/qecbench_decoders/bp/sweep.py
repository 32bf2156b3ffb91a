"""One iteration of belief propagation on every lane."""

import numpy as np

from ..bp._types import U32, Graph, Real, Rule, Settings, State, Update, Work
from ..bp.checks import answer_all, answer_fault, hear_fault, look_ahead
from ..bp.faults import visit_bit, visit_qubit
from ..bp.layout import OUTCOME_START, SERIAL


def sweep(
    rule: "Rule", update: "Update", graph: "Graph", state: "State", order: "U32",
    settings: "Settings", work: "Work", w: int,
) -> None:  # fmt: skip
    if settings[SERIAL]:
        look_ahead(rule, graph, state, order, work, w)
    else:
        answer_all(rule, graph, state, work, w)
    for i in range(len(order)):
        fault = int(order[i])
        outcome = int(graph[OUTCOME_START][fault])
        if settings[SERIAL]:
            answer_fault(rule, graph, state, fault, w)
        if int(graph[OUTCOME_START][fault + 1]) - outcome == 1:
            visit_bit(rule, update, graph, state, fault, outcome, settings, work, w)
        else:
            visit_qubit(rule, update, graph, state, fault, outcome, settings, work, w)
        if settings[SERIAL]:
            hear_fault(rule, graph, state, fault, w)


def find_residual(
    start: "U32", bits: "U32", syndrome: "U32", decision: "U32", residual: "U32"
) -> "Real":
    """Update the residual syndrome, and return the mask of the lanes where it is not zero."""
    lanes = np.uint32(0)
    for c in range(len(syndrome)):
        parity = np.uint32(syndrome[c])
        for i in range(int(start[c]), int(start[c + 1])):
            parity ^= decision[bits[i]]
        residual[c] = np.uint32(parity)
        lanes |= parity
    return lanes
