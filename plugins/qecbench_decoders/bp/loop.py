"""The engine: decode a batch, giving each lane the next shot as soon as its own is done."""

import numpy as np

from ..bp._types import (
    F32,
    I64,
    Batch,
    Graph,
    Prepare,
    Real,
    Rule,
    Settings,
    Start,
    State,
    Steps,
    Update,
    Work,
)
from ..bp.lanes import get_lane, move_lane, restart, set_lane
from ..bp.layout import (
    AGE,
    ALPHA,
    ALPHAS,
    CAP,
    CONVERGED,
    CORRECTION,
    DECISION,
    DETECTORS,
    ERASED,
    ERASURES,
    ITERATIONS,
    LANE_BIT,
    LANES,
    ORDERS,
    PARAMETERS,
    PARITY_BITS,
    PARITY_START,
    RESIDUAL,
    SKIP_EMPTY,
    SYNDROME,
)
from ..bp.sweep import find_residual, sweep

IDLE = -1


def load(state: "State", batch: "Batch", lane: int, first: int, skip_empty: bool) -> int:
    """Load the next shot that needs a lane and return it, or the batch's size if none does."""
    for shot in range(first, len(batch[DETECTORS])):
        fired = set_lane(state[1][SYNDROME], lane, batch[DETECTORS][shot])
        if fired or not skip_empty:
            if len(batch[ERASURES]):
                set_lane(state[1][ERASED], lane, batch[ERASURES][shot])
            return shot
        batch[CONVERGED][shot] = 1
    return len(batch[DETECTORS])


def narrow(state: "State", shots: "I64", attempts: "I64", w: int) -> int:
    """Pack the last shots into fewer vectors, so that one slow shot does not run every lane."""
    busy = 0
    for lane in range(8 * w):
        busy += int(shots[lane] != IDLE)
    needed = (busy + 7) // 8
    free = 0
    for lane in range(8 * needed, 8 * w):
        if shots[lane] != IDLE:
            while shots[free] != IDLE:
                free += 1
            move_lane(state, lane, free)
            shots[free] = shots[lane]
            attempts[free] = attempts[lane]
            shots[lane] = IDLE
    return needed


def count(counters: "I64", i: int) -> int:
    counters[i] += 1
    return int(counters[i])


def begin(lanes: "F32", lane: int, alpha: "Real") -> int:
    """Begin an attempt, and return the lane's bit."""
    lanes[ALPHA, lane] = alpha
    lanes[AGE, lane] = 0
    return 1 << lane


def retire(
    graph: "Graph",
    state: "State",
    batch: "Batch",
    settings: "Settings",
    shots: "I64",
    attempts: "I64",
    w: int,
) -> int:
    """Write out the shots that are done, and return the lanes that go on to another attempt."""
    failing = find_residual(
        graph[PARITY_START],
        graph[PARITY_BITS],
        state[1][SYNDROME],
        state[1][DECISION],
        state[1][RESIDUAL],
    )
    again = 0
    for lane in range(8 * w):
        shot = shots[lane]
        if shot == IDLE:
            continue
        age = count(state[0][LANES][AGE], lane)
        count(batch[ITERATIONS], shot)
        converged = not (failing >> lane) & 1
        if not converged and age < settings[CAP]:
            continue
        attempt = count(attempts, lane)
        if converged or attempt == len(settings[ALPHAS]):
            get_lane(state[1][DECISION], lane, batch[CORRECTION][shot])
            batch[CONVERGED][shot] = np.uint8(converged)
            shots[lane] = IDLE
            begin(state[0][LANES], lane, settings[ALPHAS][0])  # so that `prepare` leaves it alone
        else:
            again |= begin(state[0][LANES], lane, settings[ALPHAS][attempt])
    return again


def refill(
    state: "State",
    batch: "Batch",
    settings: "Settings",
    shots: "I64",
    attempts: "I64",
    waiting: "I64",
    w: int,
) -> int:
    """Give the idle lanes new shots, and return those lanes. `waiting[0]` is the next shot."""
    fresh = 0
    for lane in range(8 * w):
        if shots[lane] == IDLE and waiting[0] < len(batch[DETECTORS]):
            shot = load(state, batch, lane, waiting[0], settings[SKIP_EMPTY])
            waiting[0] = shot + 1
            if shot < len(batch[DETECTORS]):
                shots[lane] = shot
                attempts[lane] = 0
                fresh |= begin(state[0][LANES], lane, settings[ALPHAS][0])
    return fresh


def drive(
    steps: "Steps", rule: "Rule", update: "Update", prepare: "Prepare", graph: "Graph",
    start: "Start", state: "State", work: "Work", batch: "Batch", settings: "Settings",
) -> None:  # fmt: skip
    do_refill, do_restart, do_narrow, do_sweep, do_retire = steps
    w = len(work[LANE_BIT]) // 8
    shots = np.full(8 * w, IDLE)
    attempts = np.full(8 * w, 0)
    waiting = np.full(1, 0)
    fresh = 0
    phase = 0
    while True:
        if phase == 0:  # so that every shot meets the same sequence of orders
            fresh |= int(do_refill(state, batch, settings, shots, attempts, waiting, w))
        if fresh:
            do_restart(graph, state, start, np.uint32(fresh), work, w)
        if waiting[0] >= len(batch[DETECTORS]):
            w = int(do_narrow(state, shots, attempts, w))
            if w == 0:
                return
        prepare(graph, state, start, settings[PARAMETERS], work, w)
        do_sweep(rule, update, graph, state, settings[ORDERS][phase], settings, work, w)
        fresh = int(do_retire(graph, state, batch, settings, shots, attempts, w))
        phase = (phase + 1) % len(settings[ORDERS])


def run(
    rule: "Rule", update: "Update", prepare: "Prepare", graph: "Graph", start: "Start",
    state: "State", work: "Work", batch: "Batch", settings: "Settings",
) -> None:  # fmt: skip
    """Decode `batch`. `prepare` runs before every iteration, and may change priors and gains."""
    # Called by name, each step would have its types inferred again by every caller above it,
    # which doubles the time that a kernel takes to compile.
    steps = (refill, restart, narrow, sweep, retire)
    drive(steps, rule, update, prepare, graph, start, state, work, batch, settings)


def no_preparation(
    _graph: "Graph", _state: "State", _start: "Start", _parameters: "F32", _work: "Work", _w: int
) -> None:
    """The `prepare` step of a decoder that needs none."""
