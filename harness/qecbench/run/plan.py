"""From what was asked for to the jobs of a run. Bad input is refused here, before any decoding."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from qecbench.errors import InputError, describe
from qecbench.model.code import Code
from qecbench.plugins.registry import Registry
from qecbench.plugins.specs import Choice, canonical, choose
from qecbench.run.job import Budget, Job
from qecbench.run.point import Point, Stage
from qecbench.run.rates import read_rates
from qecbench.run.worker import Refusal, resolve_decoder

DEFAULT_RATES = (0.05, 0.1)


def plan(
    registry: Registry,
    *,
    codes: Any,
    noise: Any,
    decoders: Any,
    p: Any,
    prior_p: float | None,
    seed: int,
    budget: Budget,
) -> list[Job]:
    """One job for each code, noise, p and decoder, in that order."""
    # Everything is parsed before anything is built, so that a typo is reported at once.
    code_choices = _choose_codes(registry, codes)
    noise_choices = choose(registry, "noise", noise)
    decoder_choices = choose(registry, "decoder", decoders)
    rates = None if p is None else read_rates(p)
    jobs = []
    for spec, source in code_choices.items():
        with _blamed(spec):
            code = source if isinstance(source, Code) else source.build()
            if not isinstance(code, Code):
                raise InputError(f"build returned {type(code).__name__}, not a Code")
        for model in (choice.value for choice in noise_choices):
            for rate in rates or read_rates(getattr(model, "rates", DEFAULT_RATES)):
                point = Point(code, spec, model, rate, prior_p, seed)
                with _blamed(str(point)):
                    stage = Stage(point)
                jobs += [_job(stage, choice, budget) for choice in decoder_choices]
    return jobs


def _choose_codes(registry: Registry, given: Any) -> dict[str, Any]:
    """Code families or ready codes, by their specs."""
    chosen: dict[str, Any] = {}
    for item in given if isinstance(given, list | tuple) and given else [given]:
        if isinstance(item, Code):
            chosen[f"code:{item.digest}"] = item
        else:
            choices = choose(registry, "code", item)
            chosen |= {canonical("code", choice.value): choice.value for choice in choices}
    return chosen


def _job(stage: Stage, choice: Choice, budget: Budget) -> Job:
    job = Job(stage.point, choice.value, choice.label, stage.largest_chunk, budget)
    job.erasure_rate = stage.erasure_rate
    try:
        with redirect_stdout(sys.stderr):
            job.decoder = resolve_decoder(choice.value, stage.problem)
    except Exception as error:
        job.refusal = Refusal.of(error, may_skip=True)
    return job


@contextmanager
def _blamed(what: str) -> Iterator[None]:
    """Run a plugin's code: what it prints goes to standard error, and what it raises is named."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except Exception as error:
        raise InputError(f"{what}: {describe(error)}") from error
