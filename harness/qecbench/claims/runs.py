"""The experiments that claims rest on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from qecbench.errors import InputError
from qecbench.windows.choices import Sliding

Effort = Literal["quick", "default", "full"]
# What the counts of shots and errors are multiplied by, where a run does not give its own.
SCALES: dict[Effort, float] = {"quick": 1 / 16, "default": 1, "full": 16}


@dataclass(frozen=True, eq=False)
class Run:
    """Every decoder on every code and p, as `compare` runs them; or `lifetime`, with `max_rounds`.

    Args:
        codes, decoders: one spec or factory object for each, with no sweeps.
        window: a number of rounds, or `"d"` or `"2d"` for each code's distance or twice that.
        repeats: on this many seeds, for the measures whose interval comes from their scatter.
        quick, full: the fields that are different at that effort. Unless they say otherwise,
            `shots` and `max_errors` are 16 times smaller, or 16 times larger.
    """

    codes: Sequence[Any]
    decoders: Sequence[Any]
    p: Sequence[float]
    shots: int
    max_errors: int | None = None
    noise: str = "depolarizing"
    prior_p: float | None = None
    max_rounds: int | None = None
    window: int | Literal["d", "2d"] | None = None
    sliding: Sliding = "adaptive"
    repeats: int = 1
    quick: Mapping[str, Any] = field(default_factory=dict)
    full: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("codes", "decoders", "p"):
            if isinstance(getattr(self, name), str) or not len(getattr(self, name)):
                raise InputError(f"a run's {name} must be a list with at least one entry")

    def at(self, decoder: Any = None, code: Any = None, p: Any = None) -> "Part":
        """Some of its results: for each, one that the run lists, a place in its list, or a list."""
        return Part(self, decoder, code, p)


def scaled(run: Run, effort: Effort) -> Run:
    scale = SCALES[effort]
    errors = None if run.max_errors is None else max(round(run.max_errors * scale), 20)
    changes: dict[str, Any] = {"shots": max(round(run.shots * scale), 1), "max_errors": errors}
    own = {"quick": run.quick, "default": {}, "full": run.full}[effort]
    return run if effort == "default" else replace(run, **changes | dict(own))


@dataclass(frozen=True)
class Part:
    run: Run
    decoder: Any = None
    code: Any = None
    p: Any = None

    def places(self, run: Run) -> list[int]:
        """Among the results of `run`, which is its own at some effort."""
        codes, rates = _chosen(run.codes, self.code), _chosen(run.p, self.p)
        return [
            ((repeat * len(run.codes) + code) * len(run.p) + p) * len(run.decoders) + decoder
            for repeat in range(run.repeats)
            for code in codes
            for p in rates
            for decoder in _chosen(run.decoders, self.decoder)
        ]


def _chosen(listed: Sequence[Any], wanted: Any) -> list[int]:
    places = range(len(listed))
    if wanted is None:
        return list(places)
    try:
        each = wanted if isinstance(wanted, list | tuple) else [wanted]
        return [places[one] if isinstance(one, int) else listed.index(one) for one in each]
    except (IndexError, ValueError):
        raise InputError(f"{wanted!r} is not among the run's {list(listed)}") from None
