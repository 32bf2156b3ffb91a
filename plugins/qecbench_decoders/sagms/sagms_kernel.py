"""Self-adaptive gain min-sum (Cordova et al., Algorithm 1). A fixed gain is a special case.

The variable rule stays BP4's. Equation 2, read as a plain sum of scalars, fails a hundred times
more often than the paper reports.
"""

import numpy as np

from ..bp._types import F32, U32, Batch, Graph, Real, Settings, Start, State, Work
from ..bp.layout import GAINS, LANE_BIT, PARTIAL, RESIDUAL
from ..bp.loop import qubits_only, run
from ..bp.min_sum import min_sum
from ..bp.rows import choose, count_lanes, fill
from ..bp.updates import stepped


def ramp(row: "F32", checks: int, least: "Real", most: "Real", w: int) -> None:
    """From the count of unsatisfied checks to the bracket of equation 7."""
    slope = (most - least) / np.float32(checks)
    top = np.float32(most)
    # omp simd
    for k in range(8 * w):
        row[k] = top - slope * row[k]


def boost(
    out: "F32", gain: "F32", unsatisfied: "Real", eta: "Real", lane_bit: "U32", w: int
) -> None:
    lanes = np.uint32(unsatisfied)
    factor = np.float32(eta)
    # omp simd
    for k in range(8 * w):
        out[k] = choose(np.uint32(lane_bit[k] & lanes) != np.uint32(0), gain[k] * factor, gain[k])


def set_gains(
    _graph: "Graph", state: "State", _start: "Start", parameters: "F32", work: "Work", w: int
) -> None:
    """`parameters` is α_min, α_max and η. With one row of gains, every check has α_max."""
    checks = len(state[1][RESIDUAL])
    if len(state[0][GAINS]) != checks:
        fill(state[0][GAINS][0], parameters[1], w)
        return
    fill(work[PARTIAL][0], np.float32(0), w)
    for c in range(checks):
        count_lanes(work[PARTIAL][0], state[1][RESIDUAL][c], work[LANE_BIT], w)
    ramp(work[PARTIAL][0], checks, parameters[0], parameters[1], w)
    for c in range(checks):
        unsatisfied = state[1][RESIDUAL][c]
        boost(state[0][GAINS][c], work[PARTIAL][0], unsatisfied, parameters[2], work[LANE_BIT], w)


# pythran export sagms(ENGINE)
def sagms(
    graph: "Graph", start: "Start", state: "State", work: "Work", batch: "Batch",
    settings: "Settings",
) -> None:  # fmt: skip
    parts = (min_sum(), stepped(), set_gains, qubits_only)
    run(parts, graph, start, state, work, batch, settings)
