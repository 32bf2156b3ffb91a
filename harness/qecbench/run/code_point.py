"""Points that are a code, under a noise model, at a rate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qecbench.errors import InputError
from qecbench.model.code import Code
from qecbench.model.experiment import Experiment
from qecbench.plugins.registry import Registry
from qecbench.plugins.specs import canonical, choose
from qecbench.run.blame import blamed
from qecbench.run.rates import rates_for, read_rates
from qecbench.run.sampled import ShotPoint


@dataclass(frozen=True, eq=False, kw_only=True)
class CodePoint(ShotPoint):
    code: Code
    code_spec: str
    noise: Any
    p: float

    @cached_property
    def noise_spec(self) -> str:
        return canonical("noise", self.noise)

    @cached_property
    def key(self) -> str:
        return f"{self.code.digest} {self.noise_spec} {self.p!r}"

    @property
    def about(self) -> dict[str, Any]:
        code = self.code
        return {
            "code": self.code_spec,
            "noise": self.noise_spec,
            "n": code.n,
            "k": code.k,
            "distance": code.distance,
            "p": self.p,
            "code_digest": code.digest,
            "stand_in": code.stand_in,
        }

    @property
    def plugins(self) -> tuple[Any, ...]:
        return (self.noise,)

    @property
    def command(self) -> list[str] | None:
        if self.code_spec == f"code:{self.code.digest}":
            return None
        what = ["--codes", self.code_spec, "--noise", self.noise_spec, "--p", repr(self.p)]
        return ["compare", *what, *self._telling()]

    def experiment(self, p: float | None = None) -> Experiment:
        experiment: Experiment = self.noise.build(self.code, self.p if p is None else p)
        return experiment


def code_points(registry: Registry, codes: Any, noise: Any, p: Any, **more: Any) -> list[CodePoint]:
    """One point for each code, noise and p, in that order. `more` are their other fields."""
    # Everything is parsed before anything is built, so that a typo is reported at once.
    sources = _choose_codes(registry, codes)
    models = [choice.value for choice in choose(registry, "noise", noise)]
    rates = None if p is None else read_rates(p)
    points = []
    for spec, source in sources.items():
        with blamed(spec):
            code = source if isinstance(source, Code) else source.build()
            if not isinstance(code, Code):
                raise InputError(f"build returned {type(code).__name__}, not a Code")
        for model in models:
            for rate in rates or rates_for(model):
                points.append(CodePoint(code=code, code_spec=spec, noise=model, p=rate, **more))
    return points


def _choose_codes(registry: Registry, given: Any) -> dict[str, Any]:
    """Code families or ready codes, by their specs."""
    chosen: dict[str, Any] = {}
    for item in given if isinstance(given, list | tuple) and given else [given]:
        if isinstance(item, Code):
            chosen[f"code:{item.digest}"] = item
        else:
            choices = choose(registry, "code", item)
            chosen |= {canonical("code", choice.value): choice.value for choice in choices}
    return chosen
