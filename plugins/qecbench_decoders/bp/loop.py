"""The engine: decode a batch, giving each lane the next shot as soon as its own is done."""

import numpy as np

from ..bp._types import (
    F32,
    Batch,
    Graph,
    Parts,
    Plan,
    Real,
    Rule,
    Settings,
    Start,
    State,
    Steps,
    Update,
    Work,
)
from ..bp.attempts import busy_lanes, narrow, refill, retire, spread
from ..bp.lanes import restart
from ..bp.layout import DETECTORS, LANE_BIT, PARAMETERS, PLAN, SLOT, WAITING
from ..bp.sweep import find_residual, sweep


def drive(
    steps: "Steps", parts: "Parts", graph: "Graph", start: "Start", state: "State", work: "Work",
    batch: "Batch", settings: "Settings", plan: "Plan",
) -> None:  # fmt: skip
    rule, update, prepare, wide = parts
    do_refill, do_spread, do_restart, do_narrow, do_sweep, do_find, do_retire = steps
    full = len(work[LANE_BIT]) // 8
    w = full
    fresh = 0
    tick = 0
    while True:
        fresh |= int(do_refill(state, batch, settings, plan))
        ending = plan[WAITING][0] == len(batch[DETECTORS])
        if ending:
            fresh |= int(do_spread(state, batch, settings, plan))
        if fresh:
            do_restart(graph, state, start, np.uint32(fresh), work, full if fresh >> 8 * w else w)
        if ending:
            w = int(do_narrow(state, plan))
            if w == 0:
                return
        prepare(graph, state, start, settings[PARAMETERS], work, w)
        busy = np.uint32(busy_lanes(plan[SLOT]))
        do_sweep(rule, update, wide, graph, state, busy, settings, tick, work, w)
        tick += 1
        fresh = int(do_retire(state, batch, settings, plan, np.uint32(do_find(graph, state))))


def run(
    parts: "Parts", graph: "Graph", start: "Start", state: "State", work: "Work", batch: "Batch",
    settings: "Settings",
) -> None:  # fmt: skip
    """Decode `batch`. `parts` is what makes the decoder:

    - its check rule, and its update rule;
    - a step that runs before every iteration, and may change priors and gains;
    - `visit_wide`, or `qubits_only` for a kernel that is quicker to compile.
    """
    # Called by name, each step would have its types inferred again by every caller above it,
    # which doubles the time that a kernel takes to compile.
    steps = (refill, spread, restart, narrow, sweep, find_residual, retire)
    drive(steps, parts, graph, start, state, work, batch, settings, work[PLAN])


def no_preparation(
    _graph: "Graph", _state: "State", _start: "Start", _parameters: "F32", _work: "Work", _w: int
) -> None:
    """The `prepare` step of a decoder that needs none."""


def qubits_only(
    _rule: "Rule", _update: "Update", _graph: "Graph", _state: "State", _fault: int,
    _parameter: "Real", _work: "Work", _w: int,
) -> None:  # fmt: skip
    """The `wide` step of a decoder that is given no fault of over 2 bits."""
