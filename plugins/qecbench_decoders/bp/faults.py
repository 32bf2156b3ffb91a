"""The vertical step and the hard decision (Chen et al., equations 8 and 9), fault by fault.

A decoder supplies `update`, a pair of functions of one outcome in one lane. Both take
`(belief, prior, total, memory, alpha, age, parameter)`, where `total` is the sum of the check
messages that bear on the outcome. They return its new belief and its new memory.
"""

import numpy as np

from ..bp._types import F32, U32, Graph, Real, Rule, State, Update, Work
from ..bp.layout import (
    AGE,
    ALPHA,
    BELIEFS,
    BIT_START,
    DECISION,
    EDGE_START,
    EDGES,
    LANE_BIT,
    LANES,
    MEMORY,
    PRIORS,
    SCRATCH,
    SEND_BIT,
    SEND_QUBIT,
    SPARE,
    SUM,
    WARM,
    WEAKEST,
    ZERO,
)
from ..bp.rows import REACH, choose, exp, lesser, negative_part

# Rows of the scratch array, after those of `layout.py`
TOTAL = 3  # three rows: the sum of the replies on each group of edges
WEIGHT = 6  # three rows: exp(-Q) of X, Z and Y


def add_three(rule: "Rule", out: "F32", start: "F32", a: "F32", b: "F32", c: "F32", w: int) -> None:
    # omp simd
    for k in range(8 * w):
        out[k] = start[k] + rule[SUM](a[k], b[k], c[k])


def gather(
    rule: "Rule", edges: "F32", first: int, last: int, scratch: "F32", row: int, w: int
) -> int:
    """Sum the LLRs on a group of edges, and return the scratch row that holds the sum."""
    silent = len(edges) - 1
    for e in range(first, last, 3):
        second = e + 1 if e + 1 < last else silent
        third = e + 2 if e + 2 < last else silent
        start = ZERO if e == first else row
        add_three(rule, scratch[row], scratch[start], edges[e], edges[second], edges[third], w)
    return row if first < last else ZERO


def revise_row(
    update: "Update", belief: "F32", prior: "F32", memory: "F32", a: "F32", b: "F32",
    alpha: "F32", age: "F32", warm: "F32", parameter: "Real", w: int,
) -> None:  # fmt: skip
    # omp simd
    for k in range(8 * w):
        # A cold lane starts from its prior, which saves resetting its beliefs.
        old = choose(warm[k] > np.float32(0), belief[k], prior[k])
        total = a[k] + b[k]
        new = update[0](old, prior[k], total, memory[k], alpha[k], age[k], parameter)
        memory[k] = update[1](old, prior[k], total, memory[k], alpha[k], age[k], parameter)
        belief[k] = new


def revise(
    update: "Update", state: "State", outcome: int, a: "F32", b: "F32", parameter: "Real", w: int
) -> None:
    """Update one outcome's posterior. a + b is the sum of the replies that bear on it."""
    memory = outcome if len(state[0][MEMORY]) > 1 else 0
    revise_row(
        update, state[0][BELIEFS][outcome], state[0][PRIORS][outcome], state[0][MEMORY][memory],
        a, b, state[0][LANES][ALPHA], state[0][LANES][AGE], state[0][LANES][WARM], parameter, w,
    )  # fmt: skip


def bit_if(condition: bool, bit: "Real") -> "Real":
    return bit & np.uint32(-np.int32(condition))


def decide_bit(belief: "F32", lane_bit: "U32", w: int) -> "Real":
    flipped = np.uint32(0)
    for k in range(8 * w):
        flipped |= bit_if(belief[k] < np.float32(0), lane_bit[k])
    return flipped


def visit_bit(
    rule: "Rule", update: "Update", graph: "Graph", state: "State", fault: int, outcome: int,
    parameter: "Real", work: "Work", w: int,
) -> None:  # fmt: skip
    first = int(graph[EDGE_START][outcome])
    last = int(graph[EDGE_START][outcome + 1])
    total = gather(rule, state[0][EDGES], first, last, work[SCRATCH], TOTAL, w)
    revise(
        update,
        state,
        outcome,
        work[SCRATCH][total],
        work[SCRATCH][ZERO],
        parameter,
        w,
    )
    rule[SEND_BIT](
        state[0][EDGES], first, last, state[0][BELIEFS][outcome], work[SCRATCH][WEAKEST],
        work[SCRATCH][SPARE], w,
    )  # fmt: skip
    flipped = decide_bit(state[0][BELIEFS][outcome], work[LANE_BIT], w)
    state[1][DECISION][graph[BIT_START][fault]] = flipped


def decide_qubit(
    x: "F32", z: "F32", y: "F32", decision: "U32", bit: int, lane_bit: "U32", w: int
) -> None:
    """The x and z bits of the likeliest Pauli. Ties go to I, then X, then Z."""
    x_bits = np.uint32(0)
    z_bits = np.uint32(0)
    for k in range(8 * w):
        without_z = negative_part(x[k])
        is_y = bit_if(y[k] < lesser(z[k], without_z), lane_bit[k])
        z_wins = bit_if(z[k] < without_z, lane_bit[k])
        x_bits |= is_y | (bit_if(x[k] < np.float32(0), lane_bit[k]) & ~z_wins)
        z_bits |= is_y | z_wins
    decision[bit] = x_bits
    decision[bit + 1] = z_bits


def weigh_qubit(wx: "F32", wz: "F32", wy: "F32", x: "F32", z: "F32", y: "F32", w: int) -> None:
    """exp(-Q) of the three Paulis, shifted together where the largest would overflow."""
    # omp simd
    for k in range(8 * w):
        qx = x[k]
        qz = z[k]
        qy = y[k]
        shift = negative_part(lesser(lesser(qx, qz), qy) + np.float32(REACH))
        ceiling = shift + np.float32(REACH)
        wx[k] = exp(shift - lesser(qx, ceiling))
        wz[k] = exp(shift - lesser(qz, ceiling))
        wy[k] = exp(shift - lesser(qy, ceiling))


def send_group(
    rule: "Rule", edges: "F32", first: int, last: int, scratch: "F32", even: int, odd: int,
    also_odd: int, w: int,
) -> None:  # fmt: skip
    """Equation 8, for the edges whose checks commute with `even` and not with the other two."""
    if first < last:
        rule[SEND_QUBIT](
            edges, first, last, scratch[even], scratch[odd], scratch[also_odd], scratch[WEAKEST],
            scratch[SPARE], w,
        )  # fmt: skip


def visit_qubit(
    rule: "Rule", update: "Update", graph: "Graph", state: "State", fault: int, outcome: int,
    parameter: "Real", work: "Work", w: int,
) -> None:  # fmt: skip
    # The groups of edges lead to Z, X and Y checks, which see the x bit, the z bit, and both.
    e0 = int(graph[EDGE_START][outcome])
    e1 = int(graph[EDGE_START][outcome + 1])
    e2 = int(graph[EDGE_START][outcome + 2])
    e3 = int(graph[EDGE_START][outcome + 3])
    sees_x = gather(rule, state[0][EDGES], e0, e1, work[SCRATCH], TOTAL, w)
    sees_z = gather(rule, state[0][EDGES], e1, e2, work[SCRATCH], TOTAL + 1, w)
    both = gather(rule, state[0][EDGES], e2, e3, work[SCRATCH], TOTAL + 2, w)
    revise(update, state, outcome, work[SCRATCH][sees_x], work[SCRATCH][both], parameter, w)
    revise(update, state, outcome + 1, work[SCRATCH][sees_z], work[SCRATCH][both], parameter, w)
    revise(update, state, outcome + 2, work[SCRATCH][sees_x], work[SCRATCH][sees_z], parameter, w)
    weigh_qubit(
        work[SCRATCH][WEIGHT], work[SCRATCH][WEIGHT + 1], work[SCRATCH][WEIGHT + 2],
        state[0][BELIEFS][outcome], state[0][BELIEFS][outcome + 1], state[0][BELIEFS][outcome + 2],
        w,
    )  # fmt: skip
    decide_qubit(
        state[0][BELIEFS][outcome], state[0][BELIEFS][outcome + 1], state[0][BELIEFS][outcome + 2],
        state[1][DECISION], int(graph[BIT_START][fault]), work[LANE_BIT], w,
    )  # fmt: skip
    x, z, y = WEIGHT, WEIGHT + 1, WEIGHT + 2
    send_group(rule, state[0][EDGES], e0, e1, work[SCRATCH], z, x, y, w)
    send_group(rule, state[0][EDGES], e1, e2, work[SCRATCH], x, z, y, w)
    send_group(rule, state[0][EDGES], e2, e3, work[SCRATCH], y, x, z, w)
