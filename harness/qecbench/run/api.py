"""`qecbench.compare`."""

import numbers
import os
import warnings
from collections.abc import Iterable
from typing import Any, get_args

import loky

from qecbench.errors import InputError, Interrupted, unknown
from qecbench.limits import DEFAULT_ERRORS, DEFAULT_SHOTS, MAX_WORKERS, SHOT_CAP
from qecbench.plugins.registry import Registry
from qecbench.results.row import Row, Score
from qecbench.run.job import Budget
from qecbench.run.plan import plan
from qecbench.run.rates import probability
from qecbench.run.scheduler import Progress, run_jobs
from qecbench.run.summary import summarize


def compare(
    codes: Any,
    decoders: Any = "all",
    *,
    noise: Any = "depolarizing",
    p: Any = None,
    prior_p: float | None = None,
    shots: int | None = None,
    max_errors: int | None = None,
    seed: int = 0,
    score: Score = "full",
    workers: int | None = None,
    plugins: Iterable[str | os.PathLike[str]] = (),
    progress: Progress | None = None,
) -> list[Row]:
    """Run every decoder on the same shots of every code, noise and p, as `bench compare` does.

    Args:
        codes, decoders, noise: a spec, a factory object, or a list of either. A code may also be
            a `Code`.
        p: a rate, a list of rates, or `"start:stop:count"`. By default, the noise model's own.
        prior_p: the rate that decoders are told, in place of the true one.
        shots: alone, exactly this many shots; with `max_errors`, the cap.
        max_errors: stop after the chunk in which this many shots have failed.
        seed: with the point, it alone fixes the shots.
        score: `"observables"` counts only wrong observables, not invalid corrections too.
        workers: processes to use; by default, one for each core.
        plugins: plugin files to load beside the installed plugins.
        progress: called now and then with the share that is done, and what is running.

    Returns:
        One row for each code, noise, p and decoder, in that order.

    Raises:
        InputError: for bad input, before any decoding.
        Interrupted: on Ctrl-C, with the rows so far.
    """
    budget = _budget(shots, max_errors, score)
    cores = loky.cpu_count()
    workers = cores if workers is None else _whole(workers, "workers", 1, MAX_WORKERS)
    registry = Registry([plugins] if isinstance(plugins, str | os.PathLike) else plugins)
    jobs = plan(
        registry,
        codes=codes,
        noise=noise,
        decoders=decoders,
        p=p,
        prior_p=None if prior_p is None else probability(prior_p, "the prior p"),
        seed=_whole(seed, "the seed", 0),
        budget=budget,
    )
    if workers > cores:
        message = f"{workers} workers share {cores} cores, so the times will be too long"
        warnings.warn(message, stacklevel=2)
    try:
        run_jobs(jobs, workers, registry.files, progress)
    except KeyboardInterrupt:
        raise Interrupted([summarize(job) for job in jobs]) from None
    return [summarize(job) for job in jobs]


def _budget(shots: int | None, max_errors: int | None, score: Score) -> Budget:
    if score not in get_args(Score):
        raise unknown("score", str(score), get_args(Score))
    if shots is None and max_errors is None:
        return Budget(DEFAULT_SHOTS, DEFAULT_ERRORS, score)
    return Budget(
        SHOT_CAP if shots is None else _whole(shots, "shots", 1),
        None if max_errors is None else _whole(max_errors, "max errors", 1),
        score,
    )


def _whole(value: Any, what: str, low: int, high: int = 2**63) -> int:
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or value < low:
        raise InputError(f"{what} must be a whole number of at least {low}, not {value!r}")
    if value > high:
        raise InputError(f"{what} is over the limit of {high:,}")
    return int(value)
