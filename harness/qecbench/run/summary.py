"""A job's row."""

import math
from dataclasses import replace
from typing import Any

from qecbench.plugins.parameters import format_value, parameters_of
from qecbench.plugins.specs import canonical
from qecbench.results.intervals import wilson
from qecbench.results.row import Row
from qecbench.run.job import Job


def summarize(job: Job) -> Row:
    point, tally = job.point, job.tally
    names = [parameter.name for parameter in parameters_of(type(job.decoder)).values()]
    row = Row(
        code=point.code_spec,
        noise=point.noise_spec,
        decoder=canonical("decoder", job.decoder),
        n=point.code.n,
        k=point.code.k,
        distance=point.code.distance,
        p=point.p,
        status="ok",
        label=job.label,
        parameters={name: _plain(getattr(job.decoder, name)) for name in names},
        code_digest=point.code.digest,
        stand_in=point.code.stand_in,
        erasure_rate=job.erasure_rate,
        prior_p=point.prior_p,
        seed=point.seed,
        score=job.budget.score,
    )
    if job.refusal is not None:
        return replace(row, status=job.refusal.status, reason=job.refusal.reason)
    if not tally.shots:
        return replace(row, status="skipped", reason="interrupted before its first result")
    low, high = wilson(job.errors, tally.shots)
    return replace(
        row,
        shots=tally.shots,
        errors=job.errors,
        observable_errors=tally.observable_errors,
        unconverged=tally.unconverged,
        ler=job.errors / tally.shots,
        ler_low=low,
        ler_high=high,
        iterations=tally.iterations / tally.iterated if tally.iterated else None,
        us_per_shot=1e6 * tally.seconds / tally.shots,
        compile_seconds=job.compile_seconds,
        stopped=job.stopped or "interrupt",
        unchecked=tally.unchecked > 0,
        # The margins allow for the grain of the CPU clock.
        multithreaded=tally.cpu_seconds > 1.1 * tally.seconds + 0.02,
        counts=dict(tally.counts),
    )


def _plain(value: Any) -> Any:
    """A parameter's value in a form that strict JSON can hold."""
    value = value.item() if hasattr(value, "item") else value
    is_number = isinstance(value, int | float) and abs(value) < math.inf
    return value if is_number or value is None else format_value(value)
