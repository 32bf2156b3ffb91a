"""Relay-BP (Müller et al., Algorithm 1): each lane takes a shot through its legs, then the next.

The steps are passed as values, as in `bp/loop.py`, to keep the compiler's work small.
"""

import numpy as np

from ..bp._types import F32, I16, I64, U8, U32, Batch, Buffers, Graph, Settings, Steps
from ..bp.layout import CONVERGED, CORRECTION, DETECTORS, ERASURES, ITERATIONS
from ..relay.min_sum import (
    ERASED,
    ERASED_PRIOR,
    FAILING,
    GAMMA_HALF_SPAN,
    GAMMA_MIDDLE,
    KEEPING,
    LEG_KEY,
    PRIOR,
    RUNNING,
    WIDTH,
    find_failing,
    turn_checks,
    visit_faults,
)

# graph. Faults are in the kernel's own order.
STARTS = 0  # uint32 [faults + 1] into EDGE_CHECKS
EDGE_CHECKS = 1  # uint32 [edges]
COLUMNS = 2  # uint32 [faults] each one's place in the problem

# state: int16, laid out in `min_sum.py`
FAULTS = 0
SYNDROME = 1  # [checks] lane masks
LANES = 2
EDGES = 3
CHECKS = 4
EXCESS = 5

# batch: the first five of `bp/layout.py`, and one more
POSTERIORS = 5  # float32 [shots, faults]: room for those of a first leg that fails; or no rows

# settings
LIMITS = 0
LEGS = 1  # int64 [legs, 4]: the iterations, γ's middle and half span, and the key
SOLUTIONS = 2

# progress: int64 [lanes, 5]
SHOT = 0
LEG = 1
AGE = 2  # the iterations that the leg has finished
FOUND = 3  # the legs that have converged
LIGHTEST = 4  # the least weight among them

IDLE = -1


def load_syndrome(syndrome: "I16", lane: int, detectors: "U8") -> None:
    for c in range(len(syndrome)):
        syndrome[c] = np.int16(syndrome[c] & ~(1 << lane) | int(detectors[c]) << lane)


def load_erasures(faults: "I16", columns: "U32", lane: int, flags: "U8") -> None:
    for j in range(len(faults)):
        faults[j, ERASED] = np.int16(
            faults[j, ERASED] & ~(1 << lane) | int(flags[columns[j]]) << lane
        )


def open_leg(lanes: "I16", legs: "I64", progress: "I64", lane: int, leg: int) -> None:
    progress[lane, LEG] = leg
    progress[lane, AGE] = 0
    lanes[RUNNING + lane] = 0
    lanes[KEEPING + lane] = -1 if leg else 0
    lanes[GAMMA_MIDDLE + lane] = np.int16(legs[leg, 1])
    lanes[GAMMA_HALF_SPAN + lane] = np.int16(legs[leg, 2])
    lanes[LEG_KEY + lane] = np.int16(legs[leg, 3])


def load(
    graph: "Graph", state: "Buffers", batch: "Batch", legs: "I64", progress: "I64", lane: int,
    shot: int,
) -> None:  # fmt: skip
    load_syndrome(state[SYNDROME], lane, batch[DETECTORS][shot])
    if len(batch[ERASURES]):
        load_erasures(state[FAULTS], graph[COLUMNS], lane, batch[ERASURES][shot])
    progress[lane, SHOT] = shot
    progress[lane, FOUND] = 0
    open_leg(state[LANES], legs, progress, lane, 0)


def prior_of(faults: "I16", weak: int, j: int, lane: int) -> int:
    return weak if (int(faults[j, ERASED]) >> lane) & 1 else int(faults[j, PRIOR])


def weigh(faults: "I16", excess: "I16", weak: int, lane: int) -> int:
    """The sum of the priors of the faults that a lane takes to have occurred."""
    weight = 0
    for j in range(len(faults)):
        prior = prior_of(faults, weak, j, lane)
        weight += prior if prior + int(excess[j, lane]) < 0 else 0
    return weight


def decide(faults: "I16", excess: "I16", columns: "U32", weak: int, lane: int, out: "U8") -> None:
    for j in range(len(faults)):
        out[columns[j]] = np.uint8(prior_of(faults, weak, j, lane) + int(excess[j, lane]) < 0)


def report(faults: "I16", excess: "I16", columns: "U32", weak: int, lane: int, out: "F32") -> None:
    for j in range(len(faults)):
        out[columns[j]] = np.float32(prior_of(faults, weak, j, lane) + int(excess[j, lane]))


def advance(
    graph: "Graph",
    state: "Buffers",
    batch: "Batch",
    settings: "Settings",
    progress: "I64",
    lane: int,
) -> bool:
    """Count a lane's iteration, and end its leg if due. Returns whether its shot is done."""
    if not state[LANES][RUNNING + lane]:
        state[LANES][RUNNING + lane] = -1
        return False
    shot = int(progress[lane, SHOT])
    leg = int(progress[lane, LEG])
    progress[lane, AGE] += 1
    converged = state[LANES][FAILING + lane] & 1 == 0
    if not converged and progress[lane, AGE] < settings[LEGS][leg, 0]:
        return False
    batch[ITERATIONS][shot] += int(progress[lane, AGE])
    weak = int(settings[LIMITS][ERASED_PRIOR])
    best = leg == 0  # the answer if no leg converges
    if converged:
        weight = (
            int(weigh(state[FAULTS], state[EXCESS], weak, lane)) if settings[SOLUTIONS] > 1 else 0
        )
        best = bool(progress[lane, FOUND] == 0 or weight < progress[lane, LIGHTEST])
        if best:
            progress[lane, LIGHTEST] = weight
        progress[lane, FOUND] += 1
        batch[CONVERGED][shot] = 1
    elif best and len(batch[POSTERIORS]):
        report(state[FAULTS], state[EXCESS], graph[COLUMNS], weak, lane, batch[POSTERIORS][shot])
    if best:
        decide(state[FAULTS], state[EXCESS], graph[COLUMNS], weak, lane, batch[CORRECTION][shot])
    if progress[lane, FOUND] == settings[SOLUTIONS] or leg + 1 == len(settings[LEGS]):
        return True
    open_leg(state[LANES], settings[LEGS], progress, lane, leg + 1)
    return False


def drive(
    steps: "Steps", graph: "Graph", state: "Buffers", batch: "Batch", settings: "Settings",
    queue: "I64", progress: "I64",
) -> None:  # fmt: skip
    do_load, do_turn, do_visit, do_find, do_advance = steps
    taken = 0
    done = 0
    while done < len(queue):
        for lane in range(WIDTH):
            if progress[lane, SHOT] == IDLE and taken < len(queue):
                do_load(graph, state, batch, settings[LEGS], progress, lane, int(queue[taken]))
                taken += 1
        do_turn(state[SYNDROME], settings[LIMITS], state[LANES], state[CHECKS])
        do_visit(
            graph[STARTS], graph[EDGE_CHECKS], state[FAULTS], settings[LIMITS], state[LANES],
            state[EDGES], state[CHECKS], state[EXCESS],
        )  # fmt: skip
        do_find(state[LANES], state[CHECKS])
        for lane in range(WIDTH):
            if progress[lane, SHOT] != IDLE and do_advance(
                graph, state, batch, settings, progress, lane
            ):
                progress[lane, SHOT] = IDLE
                done += 1


# pythran export relay(
#     (uint32[], uint32[], uint32[]),
#     (int16[:,4] order(C), int16[], int16[], int16[:,16] order(C), int16[:,96] order(C),
#      int16[:,16] order(C)),
#     (uint8[:,:] order(C), uint8[:,:] order(C), uint8[:,:] order(C), uint8[], int64[],
#      float32[:,:] order(C)),
#     (int16[], int64[:,4] order(C), int), int64[], int64[:,5] order(C))
def relay(
    graph: "Graph", state: "Buffers", batch: "Batch", settings: "Settings", queue: "I64",
    progress: "I64",
) -> None:  # fmt: skip
    """Decode the shots in `queue`, in that order. Every lane of `progress` starts idle."""
    steps = (load, turn_checks, visit_faults, find_failing, advance)
    drive(steps, graph, state, batch, settings, queue, progress)
