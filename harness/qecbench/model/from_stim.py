"""Problems from stim's circuits and detector error models."""

from typing import Any

import numpy as np
import stim
from scipy import sparse

from qecbench.errors import InputError
from qecbench.model.basis_labels import (
    bases_of_bits,
    bases_of_circuit,
    bases_of_mechanisms,
    has_heralds,
)
from qecbench.model.origins import CircuitOrigin, ModelOrigin, Origin
from qecbench.model.outcomes import grouped, odd_chances, row_hashes
from qecbench.model.problem import Problem
from qecbench.model.propagation import NOT_INDEPENDENT, circuit_faults
from qecbench.model.rounds import circuit_rounds, model_rounds
from qecbench.model.steps import unroll
from qecbench.model.unrolled import check_unrolled


def circuit_problem(circuit: stim.Circuit, about: dict[str, Any]) -> tuple[Problem, int | None]:
    """The problem, and the circuit's noisy rounds if they can be told."""
    _check(circuit, stim.Circuit)
    origin, steps = CircuitOrigin(circuit.copy()), unroll(circuit)
    rounds = circuit_rounds(steps)
    about = {"detector_rounds": rounds.of_detectors} | about
    if any(step.name in NOT_INDEPENDENT for step in steps):
        return _of_mechanisms(origin, about), rounds.noisy
    faults = circuit_faults(steps, circuit.num_detectors, circuit.num_observables)
    problem = Problem(**faults, **about)
    problem._set("_origin", origin)
    if "detector_bases" not in about:
        bases = bases_of_circuit(problem)
        if bases is None and any(step.name in ("Y_ERROR", "E") for step in steps):
            plain = origin.mechanisms(decomposed=False)
            bases = bases_of_mechanisms(plain.effects, plain.num_detectors)
        problem._set("detector_bases", bases)
    return problem, rounds.noisy


def model_problem(dem: stim.DetectorErrorModel, about: dict[str, Any]) -> Problem:
    _check(dem, stim.DetectorErrorModel)
    origin = ModelOrigin(dem.copy())
    effects = origin.mechanisms(decomposed=False).effects[:, : dem.num_detectors]
    return _of_mechanisms(origin, {"detector_rounds": model_rounds(dem, effects)} | about)


def _check(given: Any, kind: type) -> None:
    if not isinstance(given, kind):
        raise InputError(f"expected a stim.{kind.__name__}, not {type(given).__name__}")
    check_unrolled(given)


def _of_mechanisms(origin: Origin, about: dict[str, Any]) -> Problem:
    mechanisms = origin.mechanisms(decomposed=True)
    # A part that never happens alone is a fault of chance 0, so that a matching is a correction.
    effects = sparse.vstack([mechanisms.effects, mechanisms.parts], "csr")
    chances = np.concatenate([mechanisms.chances, np.zeros(len(mechanisms.owners))])
    hashes = row_hashes(effects)
    some = np.flatnonzero(hashes)
    firsts, groups = grouped(hashes[some])
    effects, rates = effects[some[firsts]], odd_chances(groups, chances[some])
    detectors = mechanisms.num_detectors
    bases = None
    if mechanisms.degrees.max(initial=0) <= 2 and not has_heralds(mechanisms.parts, detectors):
        bases = bases_of_bits(mechanisms.parts, detectors)
    if bases is None:
        bases = bases_of_mechanisms(effects, detectors)
    about = {"detector_bases": bases} | about
    problem = Problem(
        widths=np.ones(len(rates), np.intp),
        priors=np.stack([1 - rates, rates], axis=1),
        detector_matrix=effects[:, :detectors].T,
        observable_matrix=effects[:, detectors:].T,
        **about,
    )
    problem._set("_origin", origin)
    return problem
