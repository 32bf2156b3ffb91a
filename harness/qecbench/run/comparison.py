"""The jobs of a comparison: which points, and which decoders."""

from dataclasses import replace
from typing import Any, get_args

from qecbench.errors import InputError, unknown
from qecbench.plugins.specs import Detectors
from qecbench.run.budget import Budget, whole
from qecbench.run.code_point import code_points
from qecbench.run.job import Job
from qecbench.run.point import Point
from qecbench.run.rates import probability
from qecbench.run.session import Session


def plan_comparison(
    session: Session,
    budget: Budget,
    *,
    codes: Any,
    decoders: Any,
    noise: Any,
    p: Any,
    prior_p: Any,
    seed: Any,
    detectors: Any,
    latency: bool,
) -> list[Job]:
    """`qecbench.compare` describes the arguments."""
    if detectors not in (None, *get_args(Detectors)):
        raise unknown("choice of detectors", str(detectors), get_args(Detectors))
    contenders = [
        replace(contender, detectors=contender.detectors or detectors)
        for contender in session.contenders(decoders, latency=bool(latency))
    ]
    told = {
        "seed": whole(seed, "the seed", 0),
        "prior_p": None if prior_p is None else probability(prior_p, "the prior p"),
    }
    if codes is None:
        raise InputError("give --codes or --circuits")
    points: list[Point] = []
    points += code_points(session.registry, codes, noise or "depolarizing", p, **told)
    return session.plan(points, contenders, budget)
