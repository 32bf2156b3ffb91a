"""`qecbench.compare`."""

import os
from collections.abc import Iterable
from typing import Any

from qecbench.plugins.specs import Detectors
from qecbench.results.row import Row, Score
from qecbench.run.budget import Budget
from qecbench.run.comparison import plan_comparison
from qecbench.run.scheduler import Progress
from qecbench.run.session import Session
from qecbench.windows.choices import Sliding


def compare(
    codes: Any = None,
    decoders: Any = "all",
    *,
    circuits: Any = None,
    detections: str | os.PathLike[str] | None = None,
    observables: str | os.PathLike[str] | None = None,
    predictions: Any = None,
    noise: Any = None,
    p: Any = None,
    prior_p: float | None = None,
    shots: int | None = None,
    max_errors: int | None = None,
    seed: int = 0,
    score: Score = "full",
    workers: int | None = None,
    plugins: Iterable[str | os.PathLike[str]] = (),
    progress: Progress | None = None,
    max_seconds: float | None = None,
    detectors: Detectors | None = None,
    window: int | None = None,
    sliding: Sliding | None = None,
    latency: bool = False,
    baseline: str | None = None,
    store: str | os.PathLike[str] | None = None,
    shard: str | None = None,
    scheduler: Any = None,
    timeout: float | None = None,
    max_memory: float | None = None,
) -> list[Row]:
    """Run every decoder on the same shots of every code, noise and p, as `bench compare` does.

    Args:
        codes, decoders, noise: a spec, a factory object, or a list of either. A code may also be
            a `Code`. The noise on a code is depolarizing unless given.
        circuits: stim circuits or detector error models, as paths or as stim's objects.
        detections, observables: files of one circuit's recorded shots, to replay.
        predictions: files of answers to one point's shots, to score beside the decoders.
        p: a rate, a list of rates, or `"start:stop:count"`. By default, the noise model's own.
        prior_p: the rate that decoders are told, in place of the true one.
        shots: alone, exactly this many shots; with `max_errors`, the cap.
        max_errors: stop after the chunk in which this many shots have failed.
        seed: with the point, it alone fixes the shots.
        score: `"observables"` counts only wrong observables, not invalid corrections too.
        workers: processes to use; by default, one for each core.
        plugins: plugin files to load beside the installed plugins.
        progress: called now and then with the share that is done, and what is running.
        max_seconds: stop a result after this much decoding; 60 by default, unless `shots` is given.
        detectors: `"all"` or `"basis"`, for the decoders whose specs do not say.
        window: on circuits, decode this many rounds at a time.
        sliding: how the window moves on: `"none"`, `"fixed"`, or by default `"adaptive"`.
        latency: decode one shot at a time, and time each.
        baseline: one of the decoders, to which every row gives its ratio.
        store: an SQLite file that keeps each chunk. Work that it holds is not done again.
        shard: `"i/N"`, to run one of N shares of the work.
        scheduler: a Dask scheduler's address, or a `Client`, to run on in place of `workers`.
        timeout: the seconds after which a decoder that has not answered one batch has failed.
        max_memory: the GB at which a worker's decoder has failed; by default, its share of the RAM.

    Returns:
        One row for each code, noise, p and decoder, in that order.

    Raises:
        InputError: for bad input, before any decoding.
        Interrupted: on Ctrl-C, with the rows so far.
    """
    budget = Budget.of(shots, max_errors, score, max_seconds)
    with Session(
        workers=workers,
        plugins=plugins,
        store=store,
        scheduler=scheduler,
        timeout=timeout,
        max_memory=max_memory,
        shard=shard,
        progress=progress,
    ) as session:
        jobs = plan_comparison(
            session,
            budget,
            codes=codes,
            circuits=circuits,
            detections=detections,
            observables=observables,
            predictions=predictions,
            decoders=decoders,
            noise=noise,
            p=p,
            prior_p=prior_p,
            seed=seed,
            detectors=detectors,
            latency=latency,
            window=window,
            sliding=sliding,
        )
        return session.compare(jobs, baseline)
