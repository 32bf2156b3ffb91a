"""What `floor` returns. `docs/analysis.md` defines each field."""

from dataclasses import dataclass
from typing import Literal

from qecbench.results.row import Score


@dataclass(frozen=True, kw_only=True)
class Stratum:
    """The errors of one weight: their `chance`, and the `rate` at which they fail."""

    weight: int
    chance: float
    enumerated: bool
    shots: int
    errors: int
    rate: float


@dataclass(frozen=True, kw_only=True)
class Floor:
    """The failure rate of one decoder on one code, noise and p, summed over the weights."""

    code: str
    noise: str
    decoder: str
    n: int | None
    k: int | None
    distance: int | None
    p: float | None
    status: Literal["ok", "skipped", "failed"]
    reason: str | None = None
    ler: float | None = None
    ler_low: float | None = None
    ler_high: float | None = None
    bound_only: bool = False
    left_out: float | None = None
    extrapolated_ler: float | None = None
    lightest_weight: int | None = None
    lightest_error: str | None = None
    corrects: int | None = None
    shots: int = 0
    errors: int = 0
    rounds: int | None
    ler_per_round: float | None = None
    ler_per_round_low: float | None = None
    ler_per_round_high: float | None = None
    unchecked: bool = False
    stand_in: bool
    prior_p: float | None
    window: int | None
    sliding: str | None
    seed: int
    score: Score
    weights: tuple[Stratum, ...] = ()
