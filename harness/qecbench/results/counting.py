"""From a result's description and its tally to its row."""

import math
from collections.abc import Mapping
from typing import Any

from qecbench.results.intervals import poisson, wilson
from qecbench.results.row import Row
from qecbench.results.tally import Tally


def counted_row(about: Mapping[str, Any], tally: Tally, **ending: Any) -> Row:
    """`about` and `ending` are fields of the row: what was run, and how the run ended."""
    about = {name: value for name, value in about.items() if name != "details"}
    if "status" in ending:
        return Row(**about, **ending)
    if not tally.shots:
        return Row(**about, status="skipped", reason="interrupted before its first result")
    errors = tally.errors if about["score"] == "full" else tally.observable_errors
    by_use = sorted(tally.machines.items(), key=lambda item: (-item[1][0], item[0]))
    machines = {machine: 1e6 * seconds / shots for machine, (shots, seconds) in by_use}
    if tally.latencies:
        ending |= {
            "latency_median_us": 1e6 * tally.latency(0.5),
            "latency_p99_us": 1e6 * tally.latency(0.99),
            "latency_max_us": 1e6 * tally.slowest,
        }
    return Row(
        **about,
        **ending,
        status="ok",
        **rates(about, errors, tally.shots, tally.rounds),
        shots=tally.shots,
        observable_errors=tally.observable_errors,
        unconverged=tally.unconverged,
        iterations=tally.iterations / tally.iterated if tally.iterated else None,
        # Times from different machines are not averaged: this is the one that did the most.
        us_per_shot=next(iter(machines.values()), None),
        machines=machines,
        unchecked=tally.unchecked > 0,
        # The margins allow for the grain of the CPU clock.
        multithreaded=tally.cpu_seconds > 1.1 * tally.seconds + 0.02,
        counts=dict(tally.counts),
    )


def rates(about: Mapping[str, Any], errors: int, shots: int, lived: int = 0) -> dict[str, Any]:
    """The fields of a row that follow from its count of failures."""
    low, high = wilson(errors, shots)
    found: dict[str, Any] = {"errors": errors, "ler": errors / shots}
    found |= {"ler_low": low, "ler_high": high}
    names = "ler_per_round", "ler_per_round_low", "ler_per_round_high"
    if lived:
        found |= zip(names, (errors / lived, *poisson(errors, lived)), strict=True)
        lifetime = lived / errors if errors else None
        found |= {"total_rounds": lived, "lifetime": lifetime, "censored": shots - errors}
    elif rounds := about.get("rounds"):
        each = (per_round(rate, rounds) for rate in (errors / shots, low, high))
        found |= zip(names, each, strict=True)
        # Failures cancel as the rate nears that of guessing, so the formula then reads too low.
        guessing = 1 - 0.5 ** (about.get("observables") or 1)
        found["saturated"] = errors / shots >= guessing / 2
    return found


def per_round(rate: float, rounds: int) -> float:
    """1 − (1 − rate)^(1/rounds)."""
    return abs(math.expm1(math.log1p(-rate) / rounds)) if rate < 1 else 1.0
