"""MBP with the soft gradient-descent step of Kuo and Ouyang (Algorithm 2, equation 13)."""

import numpy as np

from ..bp._types import F32, Batch, Graph, Real, Settings, Start, State, Work
from ..bp.layout import AGE, BELIEFS, LANES, PARTIAL, PRIORS
from ..bp.loop import qubits_only, run
from ..bp.rows import choose
from ..bp.sum_product import sum_product
from ..bp.updates import stepped


def nudge(prior: "F32", belief: "F32", below: "F32", w: int) -> None:
    # omp simd
    for k in range(8 * w):
        nudged = choose(belief[k] < np.float32(0), -below[k], below[k])
        prior[k] = choose(abs(belief[k]) < below[k], nudged, prior[k])


def mark_due(below: "F32", age: "F32", period: int, magnitude: "Real", w: int) -> bool:
    """`magnitude` in the lanes whose step is due, and in the others 0, which no belief is below."""
    any_due = False
    for lane in range(8 * w):
        due = age[lane] > 0 and int(age[lane]) % period == 0
        below[lane] = magnitude if due else np.float32(0)
        any_due = any_due or bool(due)
    return any_due


def descend(
    _graph: "Graph", state: "State", _start: "Start", parameters: "F32", work: "Work", w: int
) -> None:
    """`parameters` is the period and the magnitude."""
    if mark_due(work[PARTIAL][0], state[0][LANES][AGE], int(parameters[0]), parameters[1], w):
        for bit in range(len(state[0][PRIORS])):
            nudge(state[0][PRIORS][bit], state[0][BELIEFS][bit], work[PARTIAL][0], w)


# pythran export gd_mbp(ENGINE)
def gd_mbp(
    graph: "Graph", start: "Start", state: "State", work: "Work", batch: "Batch",
    settings: "Settings",
) -> None:  # fmt: skip
    parts = (sum_product(), stepped(), descend, qubits_only)
    run(parts, graph, start, state, work, batch, settings)
