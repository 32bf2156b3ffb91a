"""One result: a decoder at a point."""

from dataclasses import dataclass, field
from typing import Any, Literal

Score = Literal["full", "observables"]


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
    stopped: Literal["shots", "errors", "interrupt"] | None = None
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
