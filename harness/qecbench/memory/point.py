"""Points whose shots are the lives of memories."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from qecbench.errors import InputError
from qecbench.limits import DEFAULT_ROUNDS, MAX_ROUNDS, MAX_WINDOW
from qecbench.memory.cycle import check_repeats
from qecbench.memory.stage import LifeStage
from qecbench.plugins.registry import Registry
from qecbench.results.row import Score
from qecbench.run.budget import whole
from qecbench.run.code_point import CodePoint, code_points
from qecbench.run.rates import probability
from qecbench.windows.choices import Sliding, checked_sliding


@dataclass(frozen=True, eq=False, kw_only=True)
class LifePoint(CodePoint):
    """`score` says what kills a memory, so here it changes what is run, not only what is shown."""

    window: int
    sliding: Sliding
    max_rounds: int
    score: Score

    @cached_property
    def key(self) -> str:
        return f"lifetime {super().key}"

    @property
    def command(self) -> list[str] | None:
        if (words := super().command) is None:
            return None
        return ["lifetime", *words[1:], "--max-rounds", str(self.max_rounds), "--score", self.score]

    def stage(self) -> LifeStage:  # type: ignore[override]
        return LifeStage(self)


def life_points(
    registry: Registry,
    codes: Any,
    noise: Any,
    p: Any,
    *,
    window: Any = None,
    sliding: Any = None,
    max_rounds: Any = None,
    prior_p: Any = None,
    seed: Any = 0,
    score: Score = "full",
) -> list[LifePoint]:
    """One point for each code, noise and p. `qecbench.lifetime` describes the arguments."""
    if codes is None:
        raise InputError("give --codes")
    size = None if window is None else whole(window, "the window", 1, MAX_WINDOW)
    cap = None if max_rounds is None else whole(max_rounds, "max rounds", 1, MAX_ROUNDS)
    settings: dict[str, Any] = {
        "sliding": checked_sliding("adaptive" if sliding is None else sliding),
        "prior_p": None if prior_p is None else probability(prior_p, "the prior p"),
        "seed": whole(seed, "the seed", 0),
        "score": score,
    }
    points = []
    for point in code_points(registry, codes, noise or "circuit", p):
        check_repeats(point.noise)
        if (rounds := size or point.code.distance) is None:
            raise InputError(f"{point.code_spec}: its distance is not known, so give --window")
        if (longest := cap or DEFAULT_ROUNDS) < rounds:
            raise InputError(f"max rounds ({longest:,}) is less than one window ({rounds:,})")
        own = {field.name: getattr(point, field.name) for field in fields(point)}
        own.update(settings, window=rounds, max_rounds=longest)
        points.append(LifePoint(**own))
    return points
