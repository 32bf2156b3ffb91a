"""A decoder, with the choices that the harness makes around it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from qecbench.errors import Unsupported
from qecbench.model.bases import compile_by_basis
from qecbench.model.problem import Problem
from qecbench.model.shots import Decode
from qecbench.plugins.specs import Choice, Detectors, canonical, with_detectors
from qecbench.windows.choices import Sliding
from qecbench.windows.decode import compile_windowed


@dataclass(frozen=True, eq=False)
class Contender:
    """`detectors` is None where the decoder is given the whole problem, as is its default."""

    decoder: Any
    label: str
    detectors: Detectors | None = None
    latency: bool = False

    @classmethod
    def of(cls, choice: Choice) -> Self:
        return cls(choice.value, choice.label, choice.detectors)

    @property
    def spec(self) -> str:
        return with_detectors(canonical("decoder", self.decoder), self.detectors)

    def resolve(self, problem: Problem) -> Self:
        """With the defaults that depend on the problem filled in. Raises `Unsupported`."""
        decoder = resolve_decoder(self.decoder, problem)
        has_bases = problem.detector_bases is not None
        default = getattr(decoder, "default_detectors", "all") if has_bases else "all"
        detectors: Detectors = self.detectors or ("basis" if default == "basis" else "all")
        if detectors == "basis" and not has_bases:
            raise Unsupported("detectors=basis needs a circuit whose detectors have two bases")
        shown = None if detectors == default == "all" else detectors
        return replace(self, decoder=decoder, detectors=shown)

    def compile(
        self, problem: Problem, window: int | None = None, sliding: Sliding | None = None
    ) -> Decode:
        """For the problem that it was resolved for, or a part of it."""
        part = partial(compile_decoder, self.decoder)
        if window is not None:
            part = partial(
                compile_windowed, compile_part=part, size=window, sliding=sliding or "adaptive"
            )
        return compile_by_basis(problem, part) if self.detectors == "basis" else part(problem)


def resolve_decoder(decoder: Any, problem: Problem) -> Any:
    """The decoder with the defaults that depend on the problem filled in.

    Raises `Unsupported` for one that would be blind to part of the problem.
    """
    if problem.erasure_rates is not None and not getattr(decoder, "uses_erasures", False):
        raise Unsupported("it would ignore the erasure flags (it does not set uses_erasures)")
    resolved = decoder.resolve(problem) if hasattr(decoder, "resolve") else decoder
    if type(resolved) is not type(decoder):
        raise TypeError(f"resolve must return a {type(decoder).__name__}")
    return resolved


def compile_decoder(decoder: Any, problem: Problem) -> Decode:
    decode: Decode = decoder.compile(problem)
    if not callable(decode):
        raise TypeError(f"compile must return a function, not {type(decode).__name__}")
    return decode
