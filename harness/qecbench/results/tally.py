"""Sums over shots."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Self

# Latencies are counted in bins, each this much longer than the one before.
LATENCY_STEP = 1.01


@dataclass(slots=True)
class Tally:
    """Tallies add. A stage fills in the counts and the times, and the worker the machine."""

    shots: int = 0
    errors: int = 0
    observable_errors: int = 0
    unconverged: int = 0
    unchecked: int = 0  # shots whose convergence is not known
    iterated: int = 0  # shots whose iterations were reported
    iterations: int = 0
    rounds: int = 0  # that memories lived for, where a shot is a memory's life
    seconds: float = 0
    cpu_seconds: float = 0
    counts: dict[str, int] = field(default_factory=dict)
    latencies: dict[int, int] = field(default_factory=dict)  # shots by log(ns) / log(LATENCY_STEP)
    slowest: float = 0  # the longest latency, in seconds
    failed_chance: float = 0  # where errors are enumerated, the summed chance of those that failed
    first_failure: str | None = None  # and a description of the first of them
    machines: dict[str, tuple[int, float]] = field(default_factory=dict)  # shots and seconds

    def __iadd__(self, other: Self) -> Self:
        for name in SUMS:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        for name in ("counts", "latencies"):
            if getattr(other, name):
                total = Counter(getattr(self, name))
                total.update(getattr(other, name))
                setattr(self, name, dict(total))
        self.slowest = max(self.slowest, other.slowest)
        self.failed_chance += other.failed_chance
        self.first_failure = self.first_failure or other.first_failure
        for machine, (shots, seconds) in other.machines.items():
            before = self.machines.get(machine, (0, 0))
            self.machines[machine] = before[0] + shots, before[1] + seconds
        return self

    def latency(self, share: float) -> float:
        """The seconds within which at least this share of the shots were decoded."""
        seen = 0
        for place in sorted(self.latencies):
            seen += self.latencies[place]
            if seen >= share * self.shots:
                break
        return min(1e-9 * LATENCY_STEP ** (place + 0.5), self.slowest)


SUMS = (
    "shots",
    "errors",
    "observable_errors",
    "unconverged",
    "unchecked",
    "iterated",
    "iterations",
    "rounds",
    "seconds",
    "cpu_seconds",
)
