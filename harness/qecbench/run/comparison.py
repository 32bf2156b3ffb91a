"""The jobs of a comparison: which points, and which decoders."""

from typing import Any

from qecbench.errors import InputError
from qecbench.limits import MAX_WINDOW
from qecbench.plugins.registry import Registry
from qecbench.run.budget import Budget, whole
from qecbench.run.code_point import code_points
from qecbench.run.job import Job
from qecbench.run.rates import probability
from qecbench.run.sampled import ShotPoint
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
    predictions: Any = None,
) -> list[Job]:
    """`qecbench.compare` describes the arguments."""
    contenders = session.contenders(decoders, detectors=detectors, latency=bool(latency))
    told = {"prior_p": prior_p, "seed": seed, "window": window, "sliding": sliding}
    sources = codes, circuits, noise, p, detections, observables
    points = comparison_points(session.registry, *sources, **told)
    if predictions:
        from qecbench.interop.entering import enter_predictions

        entered, budget = enter_predictions(predictions, points, budget)
        contenders = [*entered, *contenders]
    return session.plan(points, contenders, budget)


def comparison_points(
    registry: Registry,
    codes: Any,
    circuits: Any,
    noise: Any,
    p: Any,
    detections: Any = None,
    observables: Any = None,
    *,
    prior_p: Any = None,
    seed: Any = 0,
    window: Any = None,
    sliding: Any = None,
) -> list[ShotPoint]:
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
    points: list[Any] = []
    if codes is not None:
        points += code_points(registry, codes, noise or "depolarizing", p, **told)
    if circuits is not None:
        from qecbench.circuits.file_point import file_points

        given = circuits, noise, p, detections, observables
        points += file_points(registry, *given, beside_codes=codes is not None, **told)
    return points
