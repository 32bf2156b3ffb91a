"""From what was asked for to the jobs of a run. Bad input is refused here, before any decoding."""

import json
import math
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

import numpy as np

from qecbench.errors import InputError
from qecbench.model.problem import Problem
from qecbench.plugins.fingerprint import fingerprint
from qecbench.plugins.parameters import format_value
from qecbench.plugins.specs import settings_of
from qecbench.results.result import digest_of
from qecbench.run.blame import blamed
from qecbench.run.budget import Budget, Shard
from qecbench.run.contender import Contender
from qecbench.run.job import Job
from qecbench.run.point import Point, Stage
from qecbench.run.worker import Refusal

# Part of every result's identity. Raise it when a change to the core alters what a count means:
# the scoring, the chunks, or what a decoder is told.
MEANING = 1


def plan(
    points: Sequence[Point], contenders: Sequence[Contender], given: Budget, shard: Shard
) -> list[Job]:
    """One job for each point and decoder, in that order, less those of other shards."""
    jobs = []
    for i, point in enumerate(points):
        with blamed(str(point)):
            stage = point.stage()
            about = _about_point(point, stage)
        budget = given.at(point.available)
        is_exact = budget.max_errors is None and budget.chunk is None
        if is_exact and budget.shots > (point.available or math.inf):
            warnings.warn(f"{point} has only {point.available:,} shots", stacklevel=2)
        for j, contender in enumerate(contenders):
            turn = (shard.number - i - j) % shard.count
            # Stopping on errors needs every earlier chunk, so then a shard takes whole results.
            if budget.max_errors is None or not turn:
                share = Shard(turn, shard.count) if budget.max_errors is None else Shard()
                job = _job(point, stage, about, contender, budget, share)
                if budget.chunk is not None and not job.has_shots:
                    raise InputError(f"{point}: its shots end before chunk {budget.chunk}")
                jobs += [job] if job.has_shots else []
    return jobs


def _about_point(point: Point, stage: Stage) -> dict[str, Any]:
    about: dict[str, Any] = {"prior_p": None, **point.about, **stage.about, "seed": point.seed}
    defining = {name: value for name, value in about.items() if name != "code" and value}
    about["point_id"] = digest_of(
        json.dumps([MEANING, point.key, stage.largest_chunk, defining], sort_keys=True),
        _problem_digest(stage.problem),
        *map(fingerprint, point.plugins),
    )
    return about


def _problem_digest(problem: Problem) -> str:
    # Priors are rounded, since their last bits may differ from one machine to another.
    parts = [np.asarray(problem.widths, "<i8"), np.asarray(problem.priors, "<f4")]
    for matrix in (problem.detector_matrix, problem.observable_matrix):
        parts += [np.asarray(part, "<i8") for part in (matrix.indptr, matrix.indices)]
    return digest_of(*(part.tobytes() for part in parts))


def _job(
    point: Point,
    stage: Stage,
    about: dict[str, Any],
    contender: Contender,
    budget: Budget,
    shard: Shard,
) -> Job:
    refusal, version = None, ""
    try:
        with redirect_stdout(sys.stderr):
            version = fingerprint(contender.decoder)
            contender = contender.resolve(stage.problem)
            version = fingerprint(contender.decoder)
    except Exception as error:
        refusal = Refusal.of(error, may_skip=True)
    parameters = {name: _plain(value) for name, value in settings_of(contender.decoder).items()}
    own: dict[str, Any] = {
        "decoder": contender.spec,
        "parameters": parameters,
        "detectors": contender.detectors or "all",
        "score": budget.score,
        "version": version,
    }
    defining = json.dumps([about["point_id"], own, contender.latency], sort_keys=True)
    own |= {"label": contender.label, "latency": contender.latency, "identity": digest_of(defining)}
    job = Job(point, contender, about | own, stage.largest_chunk, budget, shard)
    job.refusal = refusal
    return job


def _plain(value: Any) -> Any:
    """A parameter's value in a form that strict JSON can hold."""
    value = value.item() if hasattr(value, "item") else value
    is_number = isinstance(value, int | float) and abs(value) < math.inf
    return value if is_number or value is None else format_value(value)
