"""BP with memory on the faults of a circuit, after they are merged and consolidated."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal

import qecbench
from qecbench import parameter
from qecbench_decoders.bp.recipe import MBP, OnEngine, Recipe, Schedule, descending, iteration_cap


@dataclass(frozen=True, kw_only=True)
class Ftbp16(OnEngine):
    """Fault-tolerant BP for circuits, on faults of up to 4 bits.

    Algorithms 1 and 3 and Proposition 8 of Kuo and Lai, "Fault-tolerant belief propagation for
    practical quantum memory". With alpha=adaptive it restarts with each alpha from alpha_max down
    to alpha_min, until it converges.
    """

    name: ClassVar[str] = "ftbp16"
    widest: ClassVar[int] = 4
    alpha: float | Literal["adaptive"] = parameter(
        "adaptive", "the inverse of the step", low=0.01, high=100
    )
    alpha_max: float = parameter(1.0, "the first adaptive alpha", low=0.01, high=100)
    alpha_min: float = parameter(0.4, "the last adaptive alpha", low=0.01, high=100)
    alpha_step: float = parameter(0.01, low=1e-6)
    iterations: int = iteration_cap(150)
    schedule: Schedule = "serial"
    reduction: Literal["consolidate", "merge", "none"] = parameter(
        "consolidate", "of degenerate faults: Algorithm 2, only Lemma 6, or neither"
    )

    def __post_init__(self) -> None:
        self._alphas()

    def _alphas(self) -> list[float]:
        if self.alpha == "adaptive":
            return descending(self.alpha_max, self.alpha_min, self.alpha_step)
        return [self.alpha]

    def resolve(self, problem: qecbench.Problem) -> Ftbp16:
        if problem.detector_rounds is None and set(problem.widths.tolist()) == {2}:
            raise qecbench.Unsupported("it is for circuits: on qubits alone it is mbp4 or ambp4")
        return self

    def compile(self, problem: qecbench.Problem) -> qecbench.Decode:
        recipe = Recipe(
            kernel=MBP,
            whole=True,
            iterations=self.iterations,
            schedule=self.schedule,
            alphas=[1 / alpha for alpha in self._alphas()],
        )
        return problem.simplified(self.widest, self.reduction).compile_parts(recipe.compile)


@dataclass(frozen=True, kw_only=True)
class Ftbp4(Ftbp16):
    """Fault-tolerant BP for circuits, on faults of up to 2 bits.

    It is ftbp16 with a fault for each of a gate's two qubits: Proposition 9 of Kuo and Lai.
    """

    name: ClassVar[str] = "ftbp4"
    widest: ClassVar[int] = 2
