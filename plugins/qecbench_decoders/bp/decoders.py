"""Plain BP, BP with memory, and its adaptive form, each on bits and on whole qubits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import qecbench
from qecbench import parameter
from qecbench_decoders.bp.recipe import Recipe, Schedule, descending, iteration_cap

KERNEL = ("bp", "mbp_kernel", "mbp")


@dataclass(frozen=True, kw_only=True)
class Bp4:
    """Quaternary sum-product BP.

    Equations 3 to 9 of Chen et al., "Improved Belief Propagation Decoding Algorithms for Surface
    Codes".
    """

    name: ClassVar[str] = "bp4"
    binary: ClassVar[bool] = False
    iterations: int = iteration_cap()
    schedule: Schedule = "parallel"

    def compile(self, problem: qecbench.Problem) -> qecbench.Decode:
        return Recipe(
            kernel=KERNEL, iterations=self.iterations, schedule=self.schedule, binary=self.binary
        ).compile(problem)


@dataclass(frozen=True, kw_only=True)
class Bp2(Bp4):
    """Binary sum-product BP, on each half of the problem apart."""

    name: ClassVar[str] = "bp2"
    binary: ClassVar[bool] = True


@dataclass(frozen=True, kw_only=True)
class Mbp4:
    """Quaternary BP with memory.

    The posterior takes the check messages times 1/alpha, and each outgoing message takes its own
    back unscaled: Algorithm 2 of Kuo and Ouyang, on qubits.
    """

    name: ClassVar[str] = "mbp4"
    binary: ClassVar[bool] = False
    alpha: float = parameter(0.7, "the inverse of the step", low=0.01, high=100)
    iterations: int = iteration_cap()
    schedule: Schedule = "serial"

    def compile(self, problem: qecbench.Problem) -> qecbench.Decode:
        return Recipe(
            kernel=KERNEL,
            iterations=self.iterations,
            schedule=self.schedule,
            alphas=[1 / self.alpha],
            binary=self.binary,
        ).compile(problem)


@dataclass(frozen=True, kw_only=True)
class Mbp2(Mbp4):
    """Binary BP with memory."""

    name: ClassVar[str] = "mbp2"
    binary: ClassVar[bool] = True


@dataclass(frozen=True, kw_only=True)
class Ambp4:
    """Adaptive mbp4: it restarts with a smaller alpha until it converges."""

    name: ClassVar[str] = "ambp4"
    binary: ClassVar[bool] = False
    alpha: float = parameter(1.0, "the first alpha", low=0.01, high=100)
    alpha_min: float = parameter(0.5, "the last alpha", low=0.01, high=100)
    alpha_step: float = parameter(0.05, low=1e-6)
    iterations: int = iteration_cap()
    schedule: Schedule = "serial"

    def __post_init__(self) -> None:
        descending(self.alpha, self.alpha_min, self.alpha_step)

    def compile(self, problem: qecbench.Problem) -> qecbench.Decode:
        return Recipe(
            kernel=KERNEL,
            iterations=self.iterations,
            schedule=self.schedule,
            alphas=[1 / alpha for alpha in descending(self.alpha, self.alpha_min, self.alpha_step)],
            binary=self.binary,
        ).compile(problem)


@dataclass(frozen=True, kw_only=True)
class Ambp2(Ambp4):
    """Adaptive mbp2."""

    name: ClassVar[str] = "ambp2"
    binary: ClassVar[bool] = True
