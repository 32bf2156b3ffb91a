"""The baselines' parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import qecbench
from qecbench import parameter

Method = Literal["minimum_sum", "product_sum"]


@dataclass(frozen=True)
class Mwpm:
    """Minimum-weight perfect matching (PyMatching).

    It uses PyMatching's batch call, which predicts the observables without a correction. Under
    erasures PyMatching needs a new graph for each shot, and that is part of its time. On circuits,
    correlated=true changes the default to detectors=all.
    """

    name: ClassVar[str] = "mwpm"
    uses_erasures: ClassVar[bool] = True
    libraries: ClassVar[tuple[str, ...]] = ("pymatching",)
    default_detectors: ClassVar[str] = "basis"
    presets: ClassVar[tuple[str, ...]] = ("correlated=true",)
    correlated: bool = parameter(False, "match twice, to use the correlation of X and Z")

    def __post_init__(self) -> None:
        if self.correlated:  # not a property, since `bench list` asks the class
            object.__setattr__(self, "default_detectors", "all")

    def compile(self, problem: qecbench.Problem) -> qecbench.Decode:
        from qecbench_decoders.baselines.matching import compile_matching

        return compile_matching(problem, correlated=self.correlated)


@dataclass(frozen=True, kw_only=True)
class _LdpcSettings:
    uses_erasures: ClassVar[bool] = True
    libraries: ClassVar[tuple[str, ...]] = ("ldpc",)
    default_detectors: ClassVar[str] = "basis"
    iterations: int = parameter(100, "the most iterations of BP", low=1, high=10**6)
    method: Method = parameter("minimum_sum", "the check rule")
    scale: float = parameter(0.625, "min-sum's factor; 0 for ldpc's adaptive one", low=0, high=1)
    schedule: Literal["parallel", "serial"] = "parallel"

    def _compile(
        self, problem: qecbench.Problem, kind: str, order: int = 0, memory: float = math.inf
    ) -> qecbench.Decode:
        from qecbench_decoders.baselines.ldpc_adapter import compile_ldpc

        options: dict[str, Any] = {
            "max_iter": int(self.iterations),
            "bp_method": self.method,
            "ms_scaling_factor": float(self.scale),
            "schedule": self.schedule,
        }
        return compile_ldpc(problem, kind, int(order), options, memory)


@dataclass(frozen=True, kw_only=True)
class BpOsd(_LdpcSettings):
    """BP, then ordered-statistics decoding (ldpc).

    Each independent half of the problem is decoded on its own. order=0 is the papers' BP-OSD-0.
    Any other order makes ldpc keep a table of (columns − rank)² bytes, so it is skipped on a
    problem for which that is over `memory`.
    """

    name: ClassVar[str] = "bposd"
    order: int = parameter(10, "of the combination sweep; at most columns − rank is used", low=0)
    memory: float = parameter(1.0, "the most GB for the sweep's table", low=0)

    def compile(self, problem: qecbench.Problem) -> qecbench.Decode:
        return self._compile(problem, "osd", self.order, self.memory)


@dataclass(frozen=True, kw_only=True)
class BpLsd(_LdpcSettings):
    """BP, then localized-statistics decoding (ldpc)."""

    name: ClassVar[str] = "bplsd"
    order: int = parameter(0, "of the combination sweep in each cluster", low=0)

    def compile(self, problem: qecbench.Problem) -> qecbench.Decode:
        return self._compile(problem, "lsd", self.order)


@dataclass(frozen=True, kw_only=True)
class LdpcBp(_LdpcSettings):
    """Plain binary BP (ldpc): the yardstick for speed."""

    name: ClassVar[str] = "ldpc-bp"
    method: Method = parameter("product_sum", "the check rule")

    def compile(self, problem: qecbench.Problem) -> qecbench.Decode:
        return self._compile(problem, "bp")
