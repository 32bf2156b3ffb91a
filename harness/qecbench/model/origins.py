"""Where a problem's error mechanisms come from, when they are stim's and not its marginal bits."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
import stim

from qecbench.errors import InputError
from qecbench.model.dem import independent_mechanisms
from qecbench.model.matrices import Floats, Indices
from qecbench.model.mechanisms import Mechanisms
from qecbench.model.outcomes import Hashes, outcome_hashes, places_in, row_hashes
from qecbench.model.problem import Problem
from qecbench.model.stim_text import circuit_text


class Origin(Protocol):
    def mechanisms(self, *, decomposed: bool) -> Mechanisms:
        """Without `decomposed`, only their sums are wanted, and their parts may be anything."""

    def dem(self) -> stim.DetectorErrorModel: ...


class ModelOrigin:
    def __init__(self, dem: stim.DetectorErrorModel) -> None:
        self._dem, self._mechanisms = dem, Mechanisms.read(dem)

    def mechanisms(self, *, decomposed: bool) -> Mechanisms:
        return self._mechanisms

    def dem(self) -> stim.DetectorErrorModel:
        return self._dem if self._mechanisms.suits_matching else self._mechanisms.dem()


class CircuitOrigin:
    """The models that sinter would make. Raises `InputError` if the circuit has none."""

    def __init__(self, circuit: stim.Circuit | str) -> None:
        self._circuit = stim.Circuit(circuit) if isinstance(circuit, str) else circuit
        self._analyse = partial(
            self._circuit.detector_error_model, approximate_disjoint_errors=True
        )
        try:
            self._plain_dem = self._analyse()
        except (ValueError, IndexError) as error:
            raise InputError(_complaint(str(error))) from error

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[str]]:
        return CircuitOrigin, (circuit_text(self._circuit),)  # stim's own pickle rounds

    @cached_property
    def _plain(self) -> ModelOrigin:
        return ModelOrigin(self._plain_dem)

    @cached_property
    def _decomposed(self) -> ModelOrigin:
        try:
            return ModelOrigin(self._analyse(decompose_errors=True))
        except ValueError:
            return self._plain

    def mechanisms(self, *, decomposed: bool) -> Mechanisms:
        return (self._decomposed if decomposed else self._plain).mechanisms(decomposed=decomposed)

    def dem(self) -> stim.DetectorErrorModel:
        return self._decomposed.dem()


def _complaint(message: str) -> str:
    """stim's message, without its pages of advice."""
    lines = [line.strip() for line in message.splitlines()]
    if "non-deterministic" not in lines[0]:
        return f"stim cannot analyse the circuit: {lines[0]}"
    kind, letter = ("observable", "L") if "observables" in lines[0] else ("detector", "D")
    names = [line.split()[0] for line in lines if line[:1] == letter and line[1:2].isdigit()]
    which = f" ({names[0]})" if names else ""
    return f"the circuit has a non-deterministic {kind}{which}: it is random even without noise"


class CutOrigin:
    """The mechanisms of `whole`, with only the share of their chances that some faults cause."""

    def __init__(
        self, whole: Problem, detectors: Indices, faults: Indices, observables: Indices
    ) -> None:
        self._whole, self._faults, self._rows = whole, faults, (detectors, observables)

    def mechanisms(self, *, decomposed: bool) -> Mechanisms:
        sums = self._cut(decomposed=False)
        if not decomposed:
            return sums
        # What is a graph already, as one basis often is, keeps its edges: stim's parts may not.
        edges = Mechanisms(
            sums.chances, sums.effects, np.arange(len(sums.chances)), sums.num_detectors
        )
        return edges if edges.degrees.max(initial=0) <= 2 else self._cut(decomposed=True)

    def _cut(self, *, decomposed: bool) -> Mechanisms:
        assert self._whole._origin is not None
        mechanisms = self._whole._origin.mechanisms(decomposed=decomposed)
        chances = mechanisms.chances
        if len(self._faults) < self._whole.num_faults:
            shares = self._shares(row_hashes(mechanisms.effects))
            chances = np.where(shares < 1, -np.expm1(shares * _logs(chances)) / 2, chances)
        return mechanisms.cut(chances, *self._rows)

    def _shares(self, wanted: Hashes) -> Floats:
        hashes, logs = outcome_hashes(self._whole), _logs(independent_mechanisms(self._whole))
        faults, outcomes = np.nonzero(logs)
        effects, groups = np.unique(hashes[faults, outcomes], return_inverse=True)
        caused = logs[faults, outcomes]
        kept = np.bincount(groups, caused * np.isin(faults, self._faults))
        return np.append(kept / np.bincount(groups, caused), 0)[places_in(effects, wanted)]

    def dem(self) -> stim.DetectorErrorModel:
        return self.mechanisms(decomposed=True).dem()


def _logs(chances: Floats) -> Floats:
    """log(1 − 2p), which adds over independent flips."""
    logs: Floats = np.log1p(-2 * np.minimum(chances, 0.5 - 1e-16))
    return logs
