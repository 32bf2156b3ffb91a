"""The independent faults that an experiment's shots are made of, and the ways each can happen."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qecbench.errors import InputError
from qecbench.model.experiment import Experiment, FaultSampler, _sample_dem
from qecbench.model.matrices import Bits, Floats, Indices, Matrix
from qecbench.model.problem import Problem
from qecbench.model.propagation import NOT_INDEPENDENT
from qecbench.model.shots import Shots
from qecbench.model.steps import unroll
from qecbench.results.result import digest_of


@dataclass(frozen=True, eq=False)
class Faults:
    """An *event* is one way for a fault to happen: an outcome other than 0, or any under erasure.

    An error is a set of events of different faults, and its weight is their number.

    Attributes:
        owners, outcomes, erased, chances: [events], in the order of their faults.
        on_qubits: whether the faults are a code's qubits.
    """

    problem: Problem
    owners: Indices
    outcomes: Indices
    erased: NDArray[np.bool_]
    chances: Floats
    on_qubits: bool

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        """Raises `InputError` if its shots are not those of independent faults."""
        problem = _truth(experiment)
        rates = problem.erasure_rates
        lost = np.zeros((problem.num_faults, 1)) if rates is None else rates[:, None]
        outcomes, counts = np.arange(problem.priors.shape[1]), 2 ** problem.widths[:, None]
        table = np.stack(
            [(1 - lost) * problem.priors * (outcomes > 0), lost / counts * (outcomes < counts)], 1
        )
        owners, erased, found = np.nonzero(table)
        on_qubits = problem.n == problem.num_faults and bool((problem.widths == 2).all())
        return cls(problem, owners, found, erased > 0, table[owners, erased, found], on_qubits)

    @cached_property
    def starts(self) -> Indices:
        """Where the events of each fault that can happen start, and where the last one's end."""
        return np.flatnonzero(np.diff(self.owners, prepend=-1, append=-2))

    @cached_property
    def effects(self) -> Matrix:
        """[events, detectors + observables]. Only the parity of an entry counts."""
        problem = self.problem
        events, places = np.nonzero(self.outcomes[:, None] >> np.arange(4) & 1)
        bits = problem.bit_starts[self.owners[events]] + places
        shape = len(self.owners), problem.num_bits
        flipped = sparse.csr_array((np.ones(len(bits), np.uint8), (events, bits)), shape)
        return (
            flipped @ sparse.vstack([problem.detector_matrix, problem.observable_matrix]).T
        ).tocsr()

    @cached_property
    def digest(self) -> str:
        effects = self.effects.sorted_indices()
        parts = self.owners, self.erased, effects.indptr, effects.indices, effects.data & 1
        chances = self.chances.astype("<f4")  # their last bits may differ between machines
        return digest_of(chances.tobytes(), *(part.astype("<i8").tobytes() for part in parts))

    def shots(self, errors: Indices) -> tuple[Shots, Bits]:
        """The shots and true observables of [shots, weight] events."""
        count, weight = errors.shape
        entries = np.ones(errors.size, np.uint8), errors.ravel(), np.arange(count + 1) * weight
        flips = (sparse.csr_array(entries, (count, len(self.owners))) @ self.effects).toarray()
        flips &= 1
        flags = None
        if self.problem.erasure_rates is not None:
            flags = np.zeros((count, self.problem.num_faults), np.uint8)
            flags[np.arange(count)[:, None], self.owners[errors]] = self.erased[errors]
        detectors = self.problem.num_detectors
        return Shots(flips[:, :detectors], flags), flips[:, detectors:]

    def describe(self, error: Indices) -> str:
        """Like `X3 Z7`, or what each event flips, like `D1 D5 + D5 L0`. [X3] is an erasure."""
        words = (("[{}]" if self.erased[i] else "{}").format(self._name(i)) for i in sorted(error))
        return (" " if self.on_qubits else " + ").join(words) or "no fault"

    def _name(self, event: int) -> str:
        if self.on_qubits:
            return f"{'IXZY'[self.outcomes[event]]}{self.owners[event]}"
        flipped = np.flatnonzero(self.effects[[event]].toarray() & 1)
        first = self.problem.num_detectors
        return " ".join(f"D{i}" if i < first else f"L{i - first}" for i in flipped) or "nothing"


def _truth(experiment: Experiment) -> Problem:
    """A problem whose faults give exactly the experiment's shots."""
    source, circuit = experiment.source, experiment.circuit
    if circuit is not None:
        try:
            # Where stim's mechanisms are exact they serve best: they are far fewer to enumerate.
            return Problem.from_dem(circuit.detector_error_model())
        except ValueError:
            if kinds := {step.name for step in unroll(circuit)} & set(NOT_INDEPENDENT):
                raise InputError(
                    f"a floor needs independent faults, which {min(kinds)} is not"
                ) from None
            return Problem.from_circuit(circuit)
    if isinstance(source, FaultSampler):
        return source._problem
    if getattr(source, "func", None) is _sample_dem:
        return Problem.from_dem(*source.args)  # type: ignore[attr-defined]
    raise InputError("a floor needs independent faults, and this noise draws its shots its own way")
