"""Plain BP, BP with memory, and its adaptive form, each on bits and on whole qubits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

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


@dataclass(frozen=True, kw_only=True)
class Bp4(OnEngine):
    """Quaternary sum-product BP.

    Equations 3 to 9 of Chen et al., "Improved Belief Propagation Decoding Algorithms for Surface
    Codes".
    """

    name: ClassVar[str] = "bp4"
    binary: ClassVar[bool] = False
    iterations: int = iteration_cap()
    schedule: Schedule = "parallel"
    osd: int | Literal["off"] = osd_order()

    def compile(self, problem: qecbench.Problem) -> qecbench.Decode:
        return Recipe(
            kernel=MBP,
            iterations=self.iterations,
            schedule=self.schedule,
            binary=self.binary,
            osd=self.osd,
        ).compile(problem)


@dataclass(frozen=True, kw_only=True)
class Bp2(Bp4):
    """Binary sum-product BP, on each half of the problem apart."""

    name: ClassVar[str] = "bp2"
    binary: ClassVar[bool] = True


def _alpha(about: str) -> Any:
    return parameter(None, about, low=0.01, high=100)


@dataclass(frozen=True, kw_only=True)
class Mbp4(OnEngine):
    """Quaternary BP with memory.

    The posterior takes the check messages times 1/alpha, and each outgoing message takes its own
    back unscaled: Algorithm 2 of Kuo and Ouyang, on qubits. Under Pauli noise the defaults are
    alpha=0.7 and the serial schedule. Under erasures they are that paper's: group-random, and
    alpha=1.2, or 0.95 on topological codes. alpha=func is its clip(6 − 15p, 0.3, 1.2), for an
    erasure rate p.
    """

    name: ClassVar[str] = "mbp4"
    binary: ClassVar[bool] = False
    pauli_alpha: ClassVar[float] = 0.7
    alpha: float | Literal["func"] | None = _alpha("the inverse of the step")
    iterations: int = iteration_cap()
    schedule: Schedule | None = None
    osd: int | Literal["off"] = osd_order()

    def resolve(self, problem: qecbench.Problem) -> Self:
        return replace(self, **self.resolved(problem))

    def resolved(self, problem: qecbench.Problem) -> dict[str, Any]:
        erased, alpha = problem.erasure_rates, self.alpha
        if erased is None:
            if alpha == "func":
                raise qecbench.Unsupported("alpha=func needs an erasure rate")
            return {"alpha": alpha or self.pauli_alpha, "schedule": self.schedule or "serial"}
        if alpha == "func":
            alpha = round(min(max(6 - 15 * float(erased.mean()), 0.3), 1.2), 6)
        usual = 0.95 if problem.family == "topological" else 1.2
        return {"alpha": alpha or usual, "schedule": self.schedule or "group-random"}

    def alphas(self, resolved: dict[str, Any]) -> list[float]:
        return [resolved["alpha"]]

    def recipe(self, problem: qecbench.Problem) -> Recipe:
        resolved = self.resolved(problem)
        return Recipe(
            kernel=MBP,
            iterations=self.iterations,
            schedule=resolved["schedule"],
            alphas=[1 / alpha for alpha in self.alphas(resolved)],
            binary=self.binary,
            osd=self.osd,
        )

    def compile(self, problem: qecbench.Problem) -> qecbench.Decode:
        return self.recipe(problem).compile(problem)


@dataclass(frozen=True, kw_only=True)
class Mbp2(Mbp4):
    """Binary BP with memory.

    Its defaults are those of mbp4.
    """

    name: ClassVar[str] = "mbp2"
    binary: ClassVar[bool] = True


@dataclass(frozen=True, kw_only=True)
class Ambp4(Mbp4):
    """Adaptive mbp4: it restarts with a smaller alpha until it converges.

    Under Pauli noise the defaults are those of Chen et al.: serial, and alpha from 1 to 0.5 in
    steps of 0.05. Under erasures they are those of Kuo and Ouyang: group-random, and alpha from
    that of mbp4 to 0.3 in steps of 0.01.
    """

    name: ClassVar[str] = "ambp4"
    pauli_alpha: ClassVar[float] = 1.0
    alpha: float | Literal["func"] | None = _alpha("the first alpha")
    alpha_min: float | None = _alpha("the last alpha")
    alpha_step: float | None = parameter(None, low=1e-6)

    def __post_init__(self) -> None:
        if isinstance(self.alpha, int | float) and self.alpha_min is not None:
            descending(self.alpha, self.alpha_min, self.alpha_step or 1)

    def resolved(self, problem: qecbench.Problem) -> dict[str, Any]:
        found = super().resolved(problem)
        last, step = (0.5, 0.05) if problem.erasure_rates is None else (0.3, 0.01)
        last = self.alpha_min or min(last, found["alpha"])
        if self.alpha in (None, "func"):
            found["alpha"] = max(found["alpha"], last)
        return found | {"alpha_min": last, "alpha_step": self.alpha_step or step}

    def alphas(self, resolved: dict[str, Any]) -> list[float]:
        return descending(resolved["alpha"], resolved["alpha_min"], resolved["alpha_step"])


@dataclass(frozen=True, kw_only=True)
class Ambp2(Ambp4, Mbp2):
    """Adaptive mbp2.

    Its defaults are those of ambp4.
    """

    name: ClassVar[str] = "ambp2"
