"""The ring of four qubits on which Table 1 of Chen et al. counts iterations."""

from typing import Any

import numpy as np

from qecbench import Problem, Shots
from qecbench_decoders.bp.decoders import Bp4, Mbp4
from qecbench_decoders.ewainit.decoders import AdaGrad, BpOts, EwaInit, Momentum

CAP = 50


def table_cells(schedule: Any) -> dict[str, Any]:
    """The decoders of one column, with the table's parameters."""
    both = {"iterations": CAP, "schedule": schedule}
    return {
        "bp4": Bp4(**both),
        "mbp4": Mbp4(alpha=0.5, **both),
        "bp-ots": BpOts(**both),
        "ewainit": EwaInit(alpha=0.5, **both),
        "adagrad": AdaGrad(**both),
        "momentum": Momentum(alpha=0.5 if schedule == "parallel" else 0.6, **both),
    }


def trapping_set(first: int = 0) -> tuple[Problem, Shots]:
    """The ring of Figure 2. Qubits 0 and 1 are in error, and a serial sweep starts at `first`."""
    ring = np.eye(4, dtype=int) + np.roll(np.eye(4, dtype=int), -1, axis=1)
    problem = Problem(
        widths=np.full(4, 2),
        priors=np.tile([0.99, 0.01 / 3, 0.01 / 3, 0.01 / 3], (4, 1)),
        detector_matrix=np.kron(np.roll(ring, -first, axis=1), [1, 0]),
        observable_matrix=np.zeros((0, 8)),
    )
    return problem, Shots(np.array([[1, 0, 1, 0]], np.uint8))


def iterations(decoder: Any) -> int:
    """Or `CAP`, if it never converges."""
    problem, shots = trapping_set()
    answer = decoder.compile(problem)(shots)
    return int(answer.iterations[0]) if answer.converged[0] else CAP
