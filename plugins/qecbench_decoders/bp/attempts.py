"""Which attempt at which shot each lane runs.

A shot's answer is that of its first attempt to converge, or else of its last. Once no shot is
waiting, idle lanes run the later attempts of the shots that are stuck, which changes no answer.
"""

import numpy as np

from ..bp._types import F32, I64, Batch, Plan, Real, Settings, State
from ..bp.lanes import get_column, get_lane, move_lane, set_column, set_lane
from ..bp.layout import (
    AGE,
    ALPHA,
    ALPHAS,
    ATTEMPT,
    BELIEFS,
    CAP,
    CONVERGED,
    CORRECTION,
    DECISION,
    DETECTORS,
    ERASED,
    ERASURES,
    IDLE,
    ITERATIONS,
    LANES,
    NEXT,
    POSTERIORS,
    RESUMED,
    SHOT,
    SKIP_EMPTY,
    SLOT,
    SPENT,
    SYNDROME,
    WAITING,
    WARM,
    WINNER,
)

# A first attempt counts as stuck after this many iterations.
STUCK_AGE = 16


def load(state: "State", batch: "Batch", lane: int, shot: int) -> bool:
    """Copy a shot into a lane, and return whether any of its detectors fired."""
    if len(batch[ERASURES]):
        set_lane(state[1][ERASED], lane, batch[ERASURES][shot])
    return set_lane(state[1][SYNDROME], lane, batch[DETECTORS][shot])


def begin(lanes: "F32", alphas: "F32", plan: "Plan", lane: int, slot: int) -> int:
    """Begin a shot's next attempt, and return the lane's bit."""
    attempt = int(plan[NEXT][slot])
    plan[NEXT][slot] = attempt + 1
    plan[SLOT][lane] = slot
    plan[ATTEMPT][lane] = attempt
    lanes[ALPHA, lane] = alphas[attempt]
    lanes[AGE, lane] = 0
    lanes[WARM, lane] = 0
    return 1 << lane


def resume(state: "State", beliefs: "F32", lane: int) -> None:
    """Start a shot's first attempt from these beliefs, and not from its priors."""
    set_column(state[0][BELIEFS], lane, beliefs)
    state[0][LANES][WARM, lane] = 1


def refill(state: "State", batch: "Batch", settings: "Settings", plan: "Plan") -> int:
    """Give the idle lanes new shots, and return those lanes."""
    fresh = 0
    for lane in range(len(plan[SLOT])):
        while plan[SLOT][lane] == IDLE and plan[WAITING][0] < len(batch[DETECTORS]):
            shot = int(plan[WAITING][0])
            plan[WAITING][0] = shot + 1
            if load(state, batch, lane, shot) or not settings[SKIP_EMPTY]:
                plan[SHOT][lane] = shot
                plan[NEXT][lane] = 0
                plan[WINNER][lane] = len(settings[ALPHAS])
                fresh |= begin(state[0][LANES], settings[ALPHAS], plan, lane, lane)
                if len(batch[RESUMED]):
                    resume(state, batch[RESUMED][shot], lane)
            else:
                batch[CONVERGED][shot] = 1
    return fresh


def neediest(age: "F32", plan: "Plan") -> int:
    """The slot of the stuck shot that has begun fewest attempts and has more to make, or IDLE."""
    best = IDLE
    for lane in range(len(plan[SLOT])):
        slot = int(plan[SLOT][lane])
        if slot == IDLE or plan[NEXT][slot] >= plan[WINNER][slot]:
            continue
        stuck = plan[NEXT][slot] > 1 or age[lane] >= STUCK_AGE
        if stuck and (best == IDLE or plan[NEXT][slot] < plan[NEXT][best]):
            best = slot
    return best


def spread(state: "State", batch: "Batch", settings: "Settings", plan: "Plan") -> int:
    """Give the idle lanes later attempts, and return those lanes."""
    fresh = 0
    for lane in range(len(plan[SLOT])):
        if plan[SLOT][lane] == IDLE:
            slot = int(neediest(state[0][LANES][AGE], plan))
            if slot == IDLE:
                break
            load(state, batch, lane, int(plan[SHOT][slot]))
            fresh |= begin(state[0][LANES], settings[ALPHAS], plan, lane, slot)
    return fresh


def busy_lanes(slots: "I64") -> int:
    busy = 0
    for lane in range(len(slots)):
        busy |= int(slots[lane] != IDLE) << lane
    return busy


def narrow(state: "State", plan: "Plan") -> int:
    """Pack the last attempts into fewer vectors, and return how many."""
    busy = 0
    for lane in range(len(plan[SLOT])):
        busy += int(plan[SLOT][lane] != IDLE)
    needed = (busy + 7) // 8
    free = 0
    for lane in range(8 * needed, len(plan[SLOT])):
        if plan[SLOT][lane] != IDLE:
            while plan[SLOT][free] != IDLE:
                free += 1
            move_lane(state, lane, free)
            plan[SLOT][free] = int(plan[SLOT][lane])
            plan[ATTEMPT][free] = int(plan[ATTEMPT][lane])
            plan[SLOT][lane] = IDLE
    return needed


def finish(
    state: "State", batch: "Batch", settings: "Settings", plan: "Plan", lane: int, converged: bool
) -> int:
    """End a lane's attempt. Returns the lane's bit if it goes on to another."""
    slot = int(plan[SLOT][lane])
    shot = int(plan[SHOT][slot])
    attempt = int(plan[ATTEMPT][lane])
    attempts = len(settings[ALPHAS])
    plan[SPENT][slot * attempts + attempt] = int(state[0][LANES][AGE, lane])
    if (converged or attempt == attempts - 1) and attempt < plan[WINNER][slot]:
        plan[WINNER][slot] = attempt
        get_lane(state[1][DECISION], lane, batch[CORRECTION][shot])
        batch[CONVERGED][shot] = np.uint8(converged)
        if len(batch[POSTERIORS]):
            get_column(state[0][BELIEFS], lane, batch[POSTERIORS][shot])
    if plan[NEXT][slot] < plan[WINNER][slot]:
        return int(begin(state[0][LANES], settings[ALPHAS], plan, lane, slot))
    plan[SLOT][lane] = IDLE
    state[0][LANES][AGE, lane] = 0  # so that `prepare` leaves it alone
    # The last of a shot's lanes to get here sees the lengths of all the attempts that count.
    spent = 0
    for i in range(min(int(plan[WINNER][slot]) + 1, attempts)):
        spent += int(plan[SPENT][slot * attempts + i])
    batch[ITERATIONS][shot] = spent
    return 0


def retire(
    state: "State", batch: "Batch", settings: "Settings", plan: "Plan", failing: "Real"
) -> int:
    """Count an iteration, end the attempts that are over, and return the lanes that begin anew."""
    again = 0
    for lane in range(len(plan[SLOT])):
        slot = int(plan[SLOT][lane])
        if slot != IDLE:
            age = int(state[0][LANES][AGE, lane]) + 1
            state[0][LANES][AGE, lane] = age
            state[0][LANES][WARM, lane] = 1
            converged = not (failing >> lane) & 1
            if converged or age >= settings[CAP] or plan[ATTEMPT][lane] > plan[WINNER][slot]:
                again |= int(finish(state, batch, settings, plan, lane, converged))
    return again
