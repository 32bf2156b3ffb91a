"""BP with memory on the faults of a circuit, after they are merged and consolidated."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import qecbench
from qecbench import parameter
from qecbench_decoders.bp.recipe import (
    MBP,
    OnEngine,
    Recipe,
    Schedule,
    descending,
    iteration_cap,
    osd_order,
)

# The quick sweep starts at this alpha, above which BP often stalls, and takes steps this long.
QUICK_ALPHA, QUICK_STEP = 0.85, 0.025


@dataclass(frozen=True, kw_only=True)
class Ftbp16(OnEngine):
    """Fault-tolerant BP for circuits, on faults of up to 4 bits.

    Algorithms 1 and 3 and Proposition 8 of Kuo and Lai, "Fault-tolerant belief propagation for
    practical quantum memory". With alpha=adaptive it restarts with each alpha from alpha_max down
    to alpha_min, until it converges. Most of those attempts stall, so a quick sweep of a few
    shorter ones comes first, which is not in the paper: quick=0 leaves it out.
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
    quick: int = parameter(60, "the iterations of an attempt in the quick sweep", low=0, high=10**6)
    schedule: Schedule = "serial"
    reduction: Literal["consolidate", "merge", "none"] = parameter(
        "consolidate", "of degenerate faults: Algorithm 2, only Lemma 6, or neither"
    )
    osd: int | Literal["off"] = osd_order()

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
        from qecbench_decoders.ftbp.sweeps import in_turn

        recipes = [replace(self._recipe(self._alphas(), self.iterations), osd=self.osd)]
        if self.quick and self.alpha == "adaptive":
            first = max(min(self.alpha_max, QUICK_ALPHA), self.alpha_min)
            alphas = descending(first, self.alpha_min, max(self.alpha_step, QUICK_STEP))
            recipes.insert(0, self._recipe(alphas, min(self.quick, self.iterations)))
        view = problem.simplified(self.widest, self.reduction)
        counted = [] if self.osd == "off" else ["osd"]
        return view.compile_parts(
            lambda part: in_turn(*(recipe.compile(part) for recipe in recipes), counted=counted)
        )

    def _recipe(self, alphas: list[float], iterations: int) -> Recipe:
        steps = [1 / alpha for alpha in alphas]
        return Recipe(
            kernel=MBP, iterations=iterations, schedule=self.schedule, alphas=steps, whole=True
        )


@dataclass(frozen=True, kw_only=True)
class Ftbp4(Ftbp16):
    """Fault-tolerant BP for circuits, on faults of up to 2 bits.

    It is ftbp16 with a fault for each of a gate's two qubits: Proposition 9 of Kuo and Lai.
    """

    name: ClassVar[str] = "ftbp4"
    widest: ClassVar[int] = 2
