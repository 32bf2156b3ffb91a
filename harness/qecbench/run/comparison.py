"""The jobs of a comparison: which points, and which decoders."""

from typing import Any

from qecbench.errors import InputError
from qecbench.limits import MAX_WINDOW
from qecbench.run.budget import Budget, whole
from qecbench.run.code_point import code_points
from qecbench.run.job import Job
from qecbench.run.point import Point
from qecbench.run.rates import probability
from qecbench.run.session import Session
from qecbench.windows.choices import checked_sliding


def plan_comparison(
    session: Session,
    budget: Budget,
    *,
    codes: Any,
    circuits: Any,
    detections: Any,
    observables: Any,
    decoders: Any,
    noise: Any,
    p: Any,
    prior_p: Any,
    seed: Any,
    detectors: Any,
    latency: bool,
    window: Any,
    sliding: Any,
) -> list[Job]:
    """`qecbench.compare` describes the arguments."""
    contenders = session.contenders(decoders, detectors=detectors, latency=bool(latency))
    told: dict[str, Any] = {
        "seed": whole(seed, "the seed", 0),
        "prior_p": None if prior_p is None else probability(prior_p, "the prior p"),
    }
    if window is not None:
        told["window"] = whole(window, "the window", 1, MAX_WINDOW)
        told["sliding"] = checked_sliding("adaptive" if sliding is None else sliding)
    elif sliding is not None:
        raise InputError("--sliding needs --window")
    if codes is None and circuits is None:
        raise InputError("give --codes or --circuits")
    if circuits is None and (detections is not None or observables is not None):
        raise InputError("recorded shots need their circuit or model: give --circuits")
    points: list[Point] = []
    if codes is not None:
        points += code_points(session.registry, codes, noise or "depolarizing", p, **told)
    if circuits is not None:
        from qecbench.circuits.file_point import file_points

        given = circuits, noise, p, detections, observables
        points += file_points(session.registry, *given, beside_codes=codes is not None, **told)
    return session.plan(points, contenders, budget)
