"""Moving shots into and out of lanes."""

import numpy as np

from ..bp._types import F32, U8, U32, Graph, Real, Start, State, Work
from ..bp.layout import (
    DECISION,
    EDGE_START,
    EDGES,
    ERASED,
    ERASED_MESSAGE,
    LANE_BIT,
    MEMORY,
    OUTCOME_START,
    PARTIAL,
    PRIORS,
    PRIORS_VARY,
    RESIDUAL,
    START_MESSAGES,
    START_PRIORS,
    SYNDROME,
)
from ..bp.rows import fill_chosen, fill_signed


def set_lane(masks: "U32", lane: int, values: "U8") -> bool:
    """Copy one shot's bits into a lane of the masks, and return whether any is set."""
    shift = np.uint32(lane)
    others = np.uint32(~(1 << lane))
    seen = np.uint32(0)
    for i in range(len(masks)):
        value = np.uint32(values[i])
        masks[i] = (masks[i] & others) | np.uint32(value << shift)
        seen |= value
    return bool(seen)


def get_lane(masks: "U32", lane: int, values: "U8") -> None:
    shift = np.uint32(lane)
    # omp simd
    for i in range(len(masks)):
        values[i] = np.uint8((masks[i] >> shift) & np.uint32(1))


def set_column(rows: "F32", lane: int, values: "F32") -> None:
    for i in range(len(values)):
        rows[i, lane] = values[i]


def get_column(rows: "F32", lane: int, values: "F32") -> None:
    for i in range(len(values)):
        values[i] = rows[i, lane]


def reset(rows: "F32", values: "F32", chosen: "F32", w: int) -> None:
    for i in range(len(values)):
        fill_chosen(rows[i], values[i], chosen, w)


def clear(rows: "F32", first: int, last: int, value: "Real", chosen: "F32", w: int) -> None:
    for i in range(first, last):
        fill_chosen(rows[i], value, chosen, w)


def restart(
    graph: "Graph", state: "State", start: "Start", mask: "Real", work: "Work", w: int
) -> None:
    """Put the lanes in `mask` back to their priors."""
    fill_signed(work[PARTIAL][0], np.float32(1), mask, work[LANE_BIT], w)
    reset(state[0][EDGES], start[START_MESSAGES], work[PARTIAL][0], w)
    clear(state[0][MEMORY], 0, len(state[0][MEMORY]), np.float32(0), work[PARTIAL][0], w)
    if start[PRIORS_VARY]:
        reset(state[0][PRIORS], start[START_PRIORS], work[PARTIAL][0], w)
        for fault in range(len(state[1][ERASED])):
            erased = np.uint32(state[1][ERASED][fault] & mask)
            if erased:
                erase(graph, state, fault, start[ERASED_MESSAGE], erased, work, w)
    copy_lanes(state[1][RESIDUAL], state[1][SYNDROME], mask)
    drop_lanes(state[1][DECISION], mask)  # for the faults that are passed over


def erase(
    graph: "Graph", state: "State", fault: int, message: "Real", mask: "Real", work: "Work", w: int
) -> None:
    """Make all of a fault's outcomes equally likely in the lanes of `mask`."""
    first = int(graph[OUTCOME_START][fault])
    last = int(graph[OUTCOME_START][fault + 1])
    fill_signed(work[PARTIAL][0], np.float32(1), mask, work[LANE_BIT], w)
    clear(state[0][PRIORS], first, last, np.float32(0), work[PARTIAL][0], w)
    first_edge = int(graph[EDGE_START][first])
    clear(state[0][EDGES], first_edge, int(graph[EDGE_START][last]), message, work[PARTIAL][0], w)


def copy_lanes(target: "U32", source: "U32", mask: "Real") -> None:
    lanes = np.uint32(mask)
    # omp simd
    for i in range(len(target)):
        target[i] ^= (target[i] ^ source[i]) & lanes


def drop_lanes(masks: "U32", mask: "Real") -> None:
    kept = np.uint32(~mask)
    # omp simd
    for i in range(len(masks)):
        masks[i] &= kept


def move_column(rows: "F32", source: int, target: int) -> None:
    for i in range(len(rows)):
        rows[i, target] = rows[i, source]


def move_bit(masks: "U32", source: int, target: int) -> None:
    others = np.uint32(~(1 << target))
    for i in range(len(masks)):
        masks[i] = (masks[i] & others) | np.uint32(((masks[i] >> source) & 1) << target)


def move_lane(state: "State", source: int, target: int) -> None:
    for i in range(len(state[0])):
        move_column(state[0][i], source, target)
    for i in range(len(state[1])):
        move_bit(state[1][i], source, target)
