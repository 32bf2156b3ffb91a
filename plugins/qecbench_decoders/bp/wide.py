"""The vertical step for faults of 3 and 4 bits (Kuo and Lai, Algorithm 1, equations 10 and 13)."""

import numpy as np

from ..bp._types import F32, U32, Graph, Real, Rule, State, Update, Work
from ..bp.faults import bit_if, gather, revise, send_group
from ..bp.layout import (
    BELIEFS,
    BIT_START,
    DECISION,
    EDGE_START,
    EDGES,
    HALVES,
    LANE_BIT,
    OUTCOME_START,
    SCRATCH,
    ZERO,
)
from ..bp.rows import REACH, choose, exp, fill, lesser, negative_part

# Rows of the scratch array, after those of `faults.py`
PART = 9  # two rows of partial sums
LEAST = 11  # the least Q, that of no fault included
LIKELIEST = 12  # the outcome that has it
TOTALS = 13  # sixteen rows: the sum of the replies on each group of edges
WEIGHTS = 29  # sixteen rows: exp(-Q). The first stays 0, as the check rule adds its own 1.
ROWS = 45

# The log of the largest weight: eight of them, times a reply, must fit float32.
TOP = REACH - 2


def add_four(out: "F32", start: "F32", a: "F32", b: "F32", c: "F32", d: "F32", w: int) -> None:
    # omp simd
    for k in range(8 * w):
        out[k] = start[k] + ((a[k] + b[k]) + (c[k] + d[k]))


def add_half(
    graph: "Graph", scratch: "F32", row: int, base: int, first: int, count: int, w: int
) -> None:
    """Sum the rows `base + o`, for `count` of the outcomes o that HALVES lists from `first`."""
    for i in range(first, first + count, 4):
        add_four(
            scratch[row], scratch[ZERO if i == first else row],
            scratch[base + graph[HALVES][i]], scratch[base + graph[HALVES][i + 1]],
            scratch[base + graph[HALVES][i + 2]], scratch[base + graph[HALVES][i + 3]], w,
        )  # fmt: skip


def compete(least: "F32", likeliest: "F32", belief: "F32", outcome: int, w: int) -> None:
    """Ties go to the outcome that came first."""
    number = np.float32(outcome)
    # omp simd
    for k in range(8 * w):
        likeliest[k] = choose(belief[k] < least[k], number, likeliest[k])
        least[k] = lesser(belief[k], least[k])


def weigh(out: "F32", belief: "F32", least: "F32", w: int) -> None:
    """exp(-Q), shifted with the other outcomes' where the largest would overflow."""
    # omp simd
    for k in range(8 * w):
        shift = negative_part(least[k] + np.float32(TOP))
        out[k] = exp(lesser(-lesser(belief[k] - shift, np.float32(REACH)), np.float32(TOP)))


def decide(likeliest: "F32", bit: int, lane_bit: "U32", w: int) -> "Real":
    chosen = np.int32(1 << bit)
    flipped = np.uint32(0)
    for k in range(8 * w):
        flipped |= bit_if(np.int32(np.int32(likeliest[k]) & chosen) != np.int32(0), lane_bit[k])
    return flipped


def believe(
    rule: "Rule", update: "Update", graph: "Graph", state: "State", base: int, size: int,
    parameter: "Real", scratch: "F32", w: int,
) -> None:  # fmt: skip
    """The posteriors of outcomes `base + 1` to `base + size - 1`, and the likeliest of them."""
    for group in range(1, size):
        first = int(graph[EDGE_START][base + group])
        last = int(graph[EDGE_START][base + group + 1])
        if gather(rule, state[0][EDGES], first, last, scratch, TOTALS + group, w) == ZERO:
            fill(scratch[TOTALS + group], np.float32(0), w)
    fill(scratch[LEAST], np.float32(0), w)
    fill(scratch[LIKELIEST], np.float32(0), w)
    for o in range(1, size):
        add_half(graph, scratch, PART, TOTALS, 16 * o + 8, size // 2, w)
        revise(update, state, base + o, scratch[PART], scratch[ZERO], parameter, w)
        compete(scratch[LEAST], scratch[LIKELIEST], state[0][BELIEFS][base + o], o, w)


def send(
    rule: "Rule", graph: "Graph", state: "State", base: int, size: int, scratch: "F32", w: int
) -> None:
    for o in range(1, size):
        weigh(scratch[WEIGHTS + o], state[0][BELIEFS][base + o], scratch[LEAST], w)
    for group in range(1, size):
        first = int(graph[EDGE_START][base + group])
        last = int(graph[EDGE_START][base + group + 1])
        if first < last:
            add_half(graph, scratch, PART, WEIGHTS, 16 * group, size // 2, w)
            add_half(graph, scratch, PART + 1, WEIGHTS, 16 * group + 8, size // 2, w)
            send_group(rule, state[0][EDGES], first, last, scratch, PART, PART + 1, ZERO, w)


def visit_wide(
    rule: "Rule", update: "Update", graph: "Graph", state: "State", fault: int, parameter: "Real",
    work: "Work", w: int,
) -> None:  # fmt: skip
    base = int(graph[OUTCOME_START][fault]) - 1
    size = int(graph[OUTCOME_START][fault + 1]) - base
    believe(rule, update, graph, state, base, size, parameter, work[SCRATCH], w)
    send(rule, graph, state, base, size, work[SCRATCH], w)
    first = int(graph[BIT_START][fault])
    for bit in range(int(graph[BIT_START][fault + 1]) - first):
        state[1][DECISION][first + bit] = decide(work[SCRATCH][LIKELIEST], bit, work[LANE_BIT], w)
