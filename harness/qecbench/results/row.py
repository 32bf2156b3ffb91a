"""One result: a decoder at a point."""

from dataclasses import dataclass, field
from typing import Any, Literal

Score = Literal["full", "observables"]
Stopped = Literal["shots", "errors", "seconds", "interrupt"]


@dataclass(frozen=True, kw_only=True)
class Row:
    """The result of one decoder on one code, noise and p. `docs/results.md` defines each field."""

    code: str
    noise: str
    decoder: str
    n: int | None
    k: int | None
    distance: int | None
    p: float | None
    status: Literal["ok", "skipped", "failed"]
    reason: str | None = None
    shots: int = 0
    errors: int = 0
    observable_errors: int = 0
    unconverged: int = 0
    ler: float | None = None
    ler_low: float | None = None
    ler_high: float | None = None
    iterations: float | None = None
    us_per_shot: float | None = None
    compile_seconds: float | None = None
    stopped: Stopped | None = None
    unchecked: bool = False
    multithreaded: bool = False
    counts: dict[str, int] = field(default_factory=dict)
    label: str
    parameters: dict[str, Any]
    code_digest: str
    stand_in: bool = False
    erasure_rate: float | None = None
    prior_p: float | None
    seed: int
    score: Score
    detectors: Literal["all", "basis"] = "all"
    window: int | None = None
    sliding: str | None = None
    observables: int | None = None
    rounds: int | None = None
    ler_per_round: float | None = None
    ler_per_round_low: float | None = None
    ler_per_round_high: float | None = None
    saturated: bool = False
    max_rounds: int | None = None
    total_rounds: int | None = None
    lifetime: float | None = None
    censored: int | None = None
    latency: bool = False
    latency_median_us: float | None = None
    latency_p99_us: float | None = None
    latency_max_us: float | None = None
    ratio: float | None = None
    ratio_low: float | None = None
    ratio_high: float | None = None
    p_value: float | None = None
    shared_shots: int | None = None
    tied_with_best: bool | None = None
    machines: dict[str, float] = field(default_factory=dict)
    reproduce: str | None = None
    version: str = ""
    point_id: str = ""
    identity: str = ""
    metadata: dict[str, Any] = field(default_factory=dict)
