"""Memory experiments: rounds of syndrome extraction between a preparation and a readout."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import stim

import qecbench
from qecbench_noise.channels import EXEMPT, line
from qecbench_noise.layers import Operator, gate_layers, is_css, operators

PERFECT = f"MPP[{EXEMPT[0]}]"


class Memory:
    """Data qubits come first, then an ancilla for each check, then any reference qubits."""

    def __init__(self, code: qecbench.Code) -> None:
        self._code, self.data = code, range(code.n)
        self._all_checks = operators(code.checks)
        numbers = [i for i, check in enumerate(self._all_checks) if check]
        self._checks = [self._all_checks[i] for i in numbers]
        self._ancillas = {number: code.n + place for place, number in enumerate(numbers)}

    def gate_round(self, *, hadamards: bool = False) -> stim.Circuit:
        """Noiseless. With `hadamards`, ancillas are reset and measured in Z, as in hardware."""
        ancillas = self._ancillas.values()
        steps = [
            "".join(
                line(f"C{pauli}", (f"{self._ancillas[c]} {q}" for c, q in gates))
                for pauli in "XYZ"
                if (gates := [(c, q) for c, q in layer if self._all_checks[c][q] == pauli])
            )
            for layer in gate_layers(self._code, self._all_checks)
        ]
        before, after = (("R", "H"), ("H", "M")) if hadamards else (("RX",), ("MX",))
        steps = [*(line(g, ancillas) for g in before), *steps, *(line(g, ancillas) for g in after)]
        return stim.Circuit("".join(f"TICK\n{step}" for step in steps))

    def product_round(self, p: float) -> stim.Circuit:
        """The data is depolarized, then each check is measured at once, wrongly with chance p."""
        noise = line("DEPOLARIZE1", self.data, p)
        return stim.Circuit(f"TICK\n{noise}{line('MPP', map(_product, self._checks), p)}")

    def circuit(
        self,
        one_round: stim.Circuit,
        rounds: int,
        basis: Literal["both", "z", "x"],
        flips: tuple[float, float] | None,
    ) -> tuple[stim.Circuit, Any]:
        """The experiment, and the round of each detector.

        `flips` are the chances on the data's preparation and readout, where those are real.
        """
        count = len(self._checks)
        qecbench.check_size(self._code.n, detectors=count * rounds)
        compare = _detectors((i, [i - count, i - 2 * count]) for i in range(count))
        if basis == "both":
            logicals = self._with_references()
        else:
            pauli: Literal["X", "Z"] = "X" if basis == "x" else "Z"
            logicals = operators(self._code.logicals_of(pauli))
            if is_css(self._checks):
                first, readout = self._transversal(one_round, pauli, logicals, flips)
                sizes = [first.num_detectors, *[count] * (rounds - 1), readout.num_detectors]
                whole = first + (one_round + compare) * (rounds - 1) + readout
                return whole, np.repeat(np.arange(rounds + 1), sizes)
        observe = line(PERFECT, map(_product, logicals)) + "".join(
            f"OBSERVABLE_INCLUDE({i}) rec[{i - len(logicals)}]\n" for i in range(len(logicals))
        )
        measure = line(PERFECT, map(_product, self._checks))
        last = stim.Circuit(f"TICK\n{measure}") + compare + stim.Circuit(observe)
        whole = stim.Circuit(observe + measure) + (one_round + compare) * rounds + last
        return whole, np.repeat(np.arange(rounds + 1), count)

    def _transversal(
        self,
        one_round: stim.Circuit,
        pauli: str,
        logicals: list[Operator],
        flips: tuple[float, float] | None,
    ) -> tuple[stim.Circuit, stim.Circuit]:
        """The preparation with the first round, and the readout, of each data qubit in a basis."""
        n, count = self._code.n, len(self._checks)
        known = [(i, check) for i, check in enumerate(self._checks) if pauli in check.values()]
        prepare, measure = line(f"R{pauli}", self.data), line(f"M{pauli}", self.data)
        if flips is not None:
            prepare += line("Z_ERROR" if pauli == "X" else "X_ERROR", self.data, flips[0])
            measure = line(f"M{pauli}", self.data, flips[1])
        first = stim.Circuit(prepare) + one_round + _detectors((i, [i - count]) for i, _ in known)
        readout = stim.Circuit(f"TICK\n{measure}")
        readout += _detectors((i, [i - count - n, *(q - n for q in check)]) for i, check in known)
        for i, logical in enumerate(logicals):
            records = (f"rec[{qubit - n}]" for qubit in logical)
            readout += stim.Circuit(line("OBSERVABLE_INCLUDE", records, i))
        return first, readout

    def _with_references(self) -> list[Operator]:
        """All 2k logicals, with Paulis on noiseless reference qubits that make them commute."""
        matrix, n = self._code.logicals, self._code.n
        logicals, spare = operators(matrix), n + len(self._checks)
        clashes = (matrix[:, :n] @ matrix[:, n:].T + matrix[:, n:] @ matrix[:, :n].T).tocoo()
        references: dict[int, int] = {}
        odd = (clashes.data % 2 == 1) & (clashes.row < clashes.col)
        for i, j in sorted(zip(clashes.row[odd].tolist(), clashes.col[odd].tolist(), strict=True)):
            qubit = references.setdefault(i, spare + len(references))
            logicals[i][qubit], logicals[j][qubit] = "X", "Z"
        return logicals


def _product(operator: Operator) -> str:
    return "*".join(f"{pauli}{qubit}" for qubit, pauli in operator.items())


def _detectors(records: Iterable[tuple[int, list[int]]]) -> stim.Circuit:
    """One round's, at the coordinates (check, round)."""
    lines = (line("DETECTOR", (f"rec[{r}]" for r in offsets), i, 0) for i, offsets in records)
    return stim.Circuit("".join(lines) + "SHIFT_COORDS(0, 1)")
