"""Noise over many rounds of syndrome extraction, in stim circuits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Literal

import qecbench
from qecbench import InputError, parameter

if TYPE_CHECKING:
    import stim

    from qecbench_noise.memory import Memory


@dataclass(frozen=True)
class _MemoryNoise:
    name: ClassVar[str]
    # The fields of `channels.Rates`, as multiples of p.
    multiples: ClassVar[dict[str, float]]
    rounds: int | None = parameter(None, "noisy rounds; by default the distance", low=1, high=10**6)
    basis: Literal["both", "z", "x"] = parameter("both", "the logical operators that are kept")

    def build(self, code: qecbench.Code, p: float) -> qecbench.Experiment:
        from qecbench_noise.memory import Memory

        p, rounds, memory = self._checked(p), self._rounds(code), Memory(code)
        flips = None
        if "reset" in self.multiples:
            flips = self.multiples["reset"] * p, self.multiples["result"] * p
        circuit, of_detectors = memory.circuit(self._round(memory, p), rounds, self.basis, flips)
        return qecbench.Experiment.from_circuit(
            circuit,
            rounds=rounds,
            detector_rounds=of_detectors,
            n=code.n,
            distance=code.distance,
            family=code.family,
        )

    def add_noise(self, circuit: stim.Circuit, p: float) -> qecbench.Experiment:
        """This noise on a circuit that has none."""
        from qecbench_noise.channels import Rates, with_noise

        if self.rounds is not None or self.basis != "both":
            raise InputError("a circuit has its own rounds and basis: give the noise neither")
        noisy = with_noise(circuit, Rates(**self.multiples), self._checked(p))
        return qecbench.Experiment.from_circuit(noisy)

    def _round(self, memory: Memory, p: float) -> stim.Circuit:
        raise NotImplementedError

    def _rounds(self, code: qecbench.Code) -> int:
        rounds = self.rounds or code.distance
        if rounds is None:
            raise InputError(
                f"the code's distance is not known, so give the rounds, as in {self.name}:rounds=6"
            )
        return rounds

    def _checked(self, p: float) -> float:
        highest = 0.5 / max(self.multiples.values())
        if not 0 <= p <= highest:
            raise InputError(f"{self.name} noise takes p from 0 to {highest:g}, not {p:g}")
        return float(p)


@dataclass(frozen=True)
class CircuitNoise(_MemoryNoise):
    """Rate p on every preparation, gate and measurement, and on idle data once a round.

    The model of Kuo and Lai, "Fault-tolerant belief propagation for practical quantum memory".
    """

    name: ClassVar[str] = "circuit"
    rates: ClassVar[tuple[float, ...]] = (0.003, 0.005)
    multiples: ClassVar[dict[str, float]] = dict.fromkeys(
        ("reset", "result", "one_qubit", "two_qubit", "idle_in_measurement"), 1
    )

    def _round(self, memory: Memory, p: float) -> stim.Circuit:
        from qecbench_noise.channels import Rates, with_noise

        # Their figure 5 has the data's error at the start of the round.
        rates = replace(Rates(**self.multiples), idle_in_reset=1, idle_in_measurement=0)
        return with_noise(memory.gate_round(), rates, p, memory.data)


@dataclass(frozen=True)
class Si1000(_MemoryNoise):
    """Superconducting-inspired noise: two-qubit gates p, resets 2p, measurements 5p.

    One-qubit gates and idling have p/10, and waiting for a reset or a measurement 2p more. A
    measured qubit is depolarized with chance p. Every controlled Pauli counts as one gate.
    """

    name: ClassVar[str] = "si1000"
    rates: ClassVar[tuple[float, ...]] = (0.001, 0.002)
    multiples: ClassVar[dict[str, float]] = {
        "reset": 2,
        "result": 5,
        "measured": 1,
        "one_qubit": 0.1,
        "two_qubit": 1,
        "idle": 0.1,
        "idle_in_reset": 2,
        "idle_in_measurement": 2,
    }

    def _round(self, memory: Memory, p: float) -> stim.Circuit:
        from qecbench_noise.channels import Rates, with_noise

        return with_noise(
            memory.gate_round(hadamards=True), Rates(**self.multiples), p, memory.data
        )


@dataclass(frozen=True)
class Phenomenological(_MemoryNoise):
    """In each round, data qubits are depolarized and results flipped, each with chance p."""

    name: ClassVar[str] = "phenomenological"
    rates: ClassVar[tuple[float, ...]] = (0.01, 0.02)
    multiples: ClassVar[dict[str, float]] = {"result": 1, "idle_in_measurement": 1}

    def _round(self, memory: Memory, p: float) -> stim.Circuit:
        return memory.product_round(p)
