"""The update rules of Chen et al. `bp/faults.py` describes their arguments."""

import numpy as np

from ..bp._types import Batch, Graph, Real, Settings, Start, State, Work
from ..bp.loop import no_preparation, qubits_only, run
from ..bp.rows import choose
from ..bp.sum_product import sum_product
from ..bp.updates import no_memory
from ..ewainit.ots import bias_oscillators


def averaged_belief(
    belief: "Real", prior: "Real", total: "Real", _memory: "Real", alpha: "Real", _age: "Real",
    _parameter: "Real",
) -> "Real":  # fmt: skip
    """Equation 9, with the prior of equation 25."""
    return alpha * prior + (np.float32(1) - alpha) * belief + total


def momentum_step(
    belief: "Real", prior: "Real", total: "Real", step: "Real", _alpha: "Real", _age: "Real",
    gamma: "Real",
) -> "Real":  # fmt: skip
    """Equation 13, with the gradient of equation 16."""
    return gamma * step + (np.float32(1) - gamma) * (belief - prior - total)


def momentum_belief(
    belief: "Real", prior: "Real", total: "Real", step: "Real", alpha: "Real", age: "Real",
    gamma: "Real",
) -> "Real":  # fmt: skip
    """Equation 14."""
    return belief - alpha * momentum_step(belief, prior, total, step, alpha, age, gamma)


def adagrad_squares(
    belief: "Real", prior: "Real", total: "Real", squares: "Real", _alpha: "Real", _age: "Real",
    _parameter: "Real",
) -> "Real":  # fmt: skip
    """Equations 20 and 21."""
    gradient = belief - prior - total
    return squares + gradient * gradient


def adagrad_belief(
    belief: "Real", prior: "Real", total: "Real", squares: "Real", alpha: "Real", age: "Real",
    parameter: "Real",
) -> "Real":  # fmt: skip
    """Equation 19, after a first iteration of plain BP. The paper gives no ε."""
    summed = adagrad_squares(belief, prior, total, squares, alpha, age, parameter)
    step = alpha * (belief - prior - total) / np.sqrt(summed + np.float32(1e-8))
    return choose(age > np.float32(0), belief - step, prior + total)


# pythran export ewainit(ENGINE)
def ewainit(
    graph: "Graph", start: "Start", state: "State", work: "Work", batch: "Batch",
    settings: "Settings",
) -> None:  # fmt: skip
    parts = (sum_product(), (averaged_belief, no_memory), no_preparation, qubits_only)
    run(parts, graph, start, state, work, batch, settings)


# pythran export ewainit_ots(ENGINE)
def ewainit_ots(
    graph: "Graph", start: "Start", state: "State", work: "Work", batch: "Batch",
    settings: "Settings",
) -> None:  # fmt: skip
    parts = (sum_product(), (averaged_belief, no_memory), bias_oscillators, qubits_only)
    run(parts, graph, start, state, work, batch, settings)


# pythran export momentum(ENGINE)
def momentum(
    graph: "Graph", start: "Start", state: "State", work: "Work", batch: "Batch",
    settings: "Settings",
) -> None:  # fmt: skip
    parts = (sum_product(), (momentum_belief, momentum_step), no_preparation, qubits_only)
    run(parts, graph, start, state, work, batch, settings)


# pythran export adagrad(ENGINE)
def adagrad(
    graph: "Graph", start: "Start", state: "State", work: "Work", batch: "Batch",
    settings: "Settings",
) -> None:  # fmt: skip
    parts = (sum_product(), (adagrad_belief, adagrad_squares), no_preparation, qubits_only)
    run(parts, graph, start, state, work, batch, settings)
