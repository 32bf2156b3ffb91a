"""`qecbench.lifetime`."""

import os
from collections.abc import Iterable
from typing import Any

from qecbench.memory.point import life_points
from qecbench.plugins.specs import Detectors
from qecbench.results.row import Row, Score
from qecbench.run.budget import Budget
from qecbench.run.job import Job
from qecbench.run.scheduler import Progress
from qecbench.run.session import Session
from qecbench.windows.choices import Sliding


def lifetime(
    codes: Any,
    decoders: Any = "all",
    *,
    noise: Any = None,
    p: Any = None,
    window: int | None = None,
    sliding: Sliding = "adaptive",
    max_rounds: int | None = None,
    prior_p: float | None = None,
    shots: int | None = None,
    max_errors: int | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    score: Score = "full",
    detectors: Detectors | None = None,
    baseline: str | None = None,
    workers: int | None = None,
    plugins: Iterable[str | os.PathLike[str]] = (),
    progress: Progress | None = None,
    store: str | os.PathLike[str] | None = None,
    shard: str | None = None,
    scheduler: Any = None,
    timeout: float | None = None,
    max_memory: float | None = None,
) -> list[Row]:
    """Run memories until they die, as `bench lifetime` does.

    A *shot* is one memory, and an *error* its death. The arguments that are not described here are
    those of `compare`.

    Args:
        noise: a noise model with rounds; `circuit` unless given.
        window: the rounds that are decoded at once; by default, the code's distance.
        sliding: how the window moves on: `"none"`, `"fixed"` or `"adaptive"`.
        max_rounds: a memory that lives this long is censored; 1,000 by default.

    Returns:
        One row for each code, noise, p and decoder, in that order.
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
        jobs = plan_lifetimes(
            session,
            budget,
            codes=codes,
            decoders=decoders,
            detectors=detectors,
            noise=noise,
            p=p,
            window=window,
            sliding=sliding,
            max_rounds=max_rounds,
            prior_p=prior_p,
            seed=seed,
        )
        return session.compare(jobs, baseline)


def plan_lifetimes(
    session: Session, budget: Budget, *, decoders: Any, detectors: Any, **points: Any
) -> list[Job]:
    """`points` are the arguments of `life_points`."""
    contenders = session.contenders(decoders, detectors=detectors)
    return session.plan(
        life_points(session.registry, score=budget.score, **points), contenders, budget
    )
