"""The horizontal step: from faults' messages to checks' replies, in place, for any check rule."""

from ..bp._types import F32, U32, Graph, Real, Rule, State, Work
from ..bp.layout import (
    CERTAIN,
    CHECK_EDGES,
    CHECK_START,
    COMBINE,
    EDGE_CHECK,
    EDGES,
    EMIT,
    FAULT_EDGES,
    GAINS,
    LANE_BIT,
    PARITIES,
    PARTIAL,
    SYNDROME,
    VISITED,
)
from ..bp.rows import bits_of, fill, fill_signed, with_sign


def joined(rule: "Rule", a: "Real", b: "Real") -> "Real":
    """The message for the parity of two bits."""
    return with_sign(rule[COMBINE](abs(a), abs(b)), bits_of(a) ^ bits_of(b))


def emitted(rule: "Rule", a: "Real", b: "Real", gain: "Real") -> "Real":
    """A check's reply, from the messages for two parts that make up the rest of the check."""
    return rule[EMIT](rule[COMBINE](abs(a), abs(b)), bits_of(a) ^ bits_of(b), gain)


def absorb(rule: "Rule", out: "F32", parity: "F32", edge: "F32", w: int) -> None:
    # omp simd
    for k in range(8 * w):
        out[k] = joined(rule, parity[k], edge[k])


def answer(rule: "Rule", edge: "F32", before: "F32", after: "F32", gain: "F32", w: int) -> None:
    """Replace an edge's message by its check's reply, and absorb the message into `after`."""
    # omp simd
    for k in range(8 * w):
        rest = joined(rule, after[k], edge[k])
        edge[k] = emitted(rule, before[k], after[k], gain[k])
        after[k] = rest


def answer_four(
    rule: "Rule", a: "F32", b: "F32", c: "F32", d: "F32", syndrome: "F32", gain: "F32", w: int
) -> None:
    """A whole check of weight 4, the usual weight in topological codes, in one pass.

    The operands keep the order of a forward and a backward scan, as in `answer_check`. Rounding
    that treated all four edges alike would never leave a symmetric trapping set, and would
    double the failures of parallel EWAInit on the toric code.
    """
    # omp simd
    for k in range(8 * w):
        ma = a[k]
        mb = b[k]
        mc = c[k]
        md = d[k]
        odd = bits_of(syndrome[k]) ^ bits_of(ma) ^ bits_of(mb) ^ bits_of(mc) ^ bits_of(md)
        left = rule[COMBINE](abs(ma), abs(mb))
        right = rule[COMBINE](abs(md), abs(mc))
        a[k] = rule[EMIT](rule[COMBINE](right, abs(mb)), odd ^ bits_of(ma), gain[k])
        b[k] = rule[EMIT](rule[COMBINE](abs(ma), right), odd ^ bits_of(mb), gain[k])
        c[k] = rule[EMIT](rule[COMBINE](left, abs(md)), odd ^ bits_of(mc), gain[k])
        d[k] = rule[EMIT](rule[COMBINE](left, abs(mc)), odd ^ bits_of(md), gain[k])


def answer_check(
    rule: "Rule", edges: "F32", members: "U32", first: int, weight: int, gain: "F32",
    partial: "F32", w: int,
) -> None:  # fmt: skip
    """One check. `partial[0]` holds its syndrome bit, and the rows after it are scratch."""
    for i in range(weight - 1):
        absorb(rule, partial[i + 1], partial[i], edges[members[first + i]], w)
    fill(partial[weight], rule[CERTAIN], w)
    for i in range(weight - 1, -1, -1):
        answer(rule, edges[members[first + i]], partial[i], partial[weight], gain, w)


def answer_all(rule: "Rule", graph: "Graph", state: "State", work: "Work", w: int) -> None:
    """The parallel schedule: every check replies to the messages of the iteration before."""
    for c in range(len(state[1][SYNDROME])):
        first = int(graph[CHECK_START][c])
        fill_signed(work[PARTIAL][0], rule[CERTAIN], state[1][SYNDROME][c], work[LANE_BIT], w)
        weight = int(graph[CHECK_START][c + 1]) - first
        gain = c if len(state[0][GAINS]) > 1 else 0
        if weight == 4:
            answer_four(
                rule,
                state[0][EDGES][graph[CHECK_EDGES][first]],
                state[0][EDGES][graph[CHECK_EDGES][first + 1]],
                state[0][EDGES][graph[CHECK_EDGES][first + 2]],
                state[0][EDGES][graph[CHECK_EDGES][first + 3]],
                work[PARTIAL][0], state[0][GAINS][gain], w,
            )  # fmt: skip
        else:
            answer_check(
                rule, state[0][EDGES], graph[CHECK_EDGES], first, weight, state[0][GAINS][gain],
                work[PARTIAL], w,
            )  # fmt: skip


def exchange(rule: "Rule", edge: "F32", parity: "F32", w: int) -> None:
    # omp simd
    for k in range(8 * w):
        with_edge = joined(rule, parity[k], edge[k])
        edge[k] = parity[k]
        parity[k] = with_edge


def look_ahead(
    rule: "Rule", graph: "Graph", state: "State", count: int, work: "Work", w: int
) -> None:
    """Begin a serial iteration: leave on each edge the parity of its check's later edges.

    Each check's row of PARITIES then collects the fresh messages of its earlier edges, so a
    reply costs one combination, not one for each of the check's other edges.
    """
    for c in range(len(state[1][SYNDROME])):
        fill(state[0][PARITIES][c], rule[CERTAIN], w)
    for i in range(count - 1, -1, -1):
        fault = int(work[VISITED][i])
        first = int(graph[FAULT_EDGES][fault])
        # Backwards here too, so that the prefetcher sees one stream.
        for e in range(int(graph[FAULT_EDGES][fault + 1]) - 1, first - 1, -1):
            exchange(rule, state[0][EDGES][e], state[0][PARITIES][graph[EDGE_CHECK][e]], w)
    for c in range(len(state[1][SYNDROME])):
        fill_signed(state[0][PARITIES][c], rule[CERTAIN], state[1][SYNDROME][c], work[LANE_BIT], w)


def reply(rule: "Rule", edge: "F32", earlier: "F32", gain: "F32", w: int) -> None:
    # omp simd
    for k in range(8 * w):
        edge[k] = emitted(rule, earlier[k], edge[k], gain[k])


def answer_fault(rule: "Rule", graph: "Graph", state: "State", fault: int, w: int) -> None:
    """The serial schedule: one fault's checks reply to it, from the freshest messages."""
    for e in range(int(graph[FAULT_EDGES][fault]), int(graph[FAULT_EDGES][fault + 1])):
        c = int(graph[EDGE_CHECK][e])
        gain = c if len(state[0][GAINS]) > 1 else 0
        reply(rule, state[0][EDGES][e], state[0][PARITIES][c], state[0][GAINS][gain], w)


def hear_fault(rule: "Rule", graph: "Graph", state: "State", fault: int, w: int) -> None:
    """The serial schedule: one fault's checks take in its new messages."""
    for e in range(int(graph[FAULT_EDGES][fault]), int(graph[FAULT_EDGES][fault + 1])):
        c = int(graph[EDGE_CHECK][e])
        absorb(rule, state[0][PARITIES][c], state[0][PARITIES][c], state[0][EDGES][e], w)
