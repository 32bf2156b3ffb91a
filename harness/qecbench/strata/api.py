"""`qecbench.floor`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from qecbench.errors import InputError, Interrupted
from qecbench.limits import FLOOR_BUDGET
from qecbench.plugins.specs import Detectors
from qecbench.results.result import Result
from qecbench.results.row import Score
from qecbench.run.blame import blamed
from qecbench.run.budget import Budget
from qecbench.run.comparison import plan_comparison
from qecbench.run.contender import Contender
from qecbench.run.sampled import ShotPoint
from qecbench.run.session import Session
from qecbench.strata.estimate import floors_of
from qecbench.strata.findings import Floor
from qecbench.strata.point import Task, WeightPoint, Whole, ground
from qecbench.strata.spending import Spending
from qecbench.windows.choices import Sliding


def floor(
    codes: Any = None,
    decoders: Any = "all",
    *,
    circuits: Any = None,
    noise: Any = None,
    p: Any = None,
    prior_p: float | None = None,
    detectors: Detectors | None = None,
    window: int | None = None,
    sliding: Sliding | None = None,
    shots: int | None = None,
    max_errors: int | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    score: Score = "full",
    **where: Any,
) -> list[Floor]:
    """Estimate low failure rates from errors of fixed weight, as `bench floor` does.

    The arguments are those of `compare`. The budget is that of all the weights of one estimate,
    and `max_errors` stops it when its interval is as narrow as that many failures would make it.

    Returns:
        One for each code, noise, p and decoder, in that order.
    """
    if where.get("shard") is not None:
        raise InputError("each step depends on the last, so it cannot be sharded: use a scheduler")
    budget = floor_budget(shots, max_errors, score, max_seconds)
    results: dict[str, Result] = {}
    with Session(**where) as session:
        try:
            measure_weights(
                session,
                budget,
                results,
                codes=codes,
                circuits=circuits,
                decoders=decoders,
                noise=noise,
                p=p,
                prior_p=prior_p,
                seed=seed,
                detectors=detectors,
                window=window,
                sliding=sliding,
            )
        except Interrupted:
            raise KeyboardInterrupt from None  # its rows are single weights, and no rates
    return floors_of(results.values())


def floor_budget(shots: Any, max_errors: Any, score: Any, max_seconds: Any) -> Budget:
    if shots is None and max_errors is None:
        shots, max_errors, seconds = FLOOR_BUDGET
        max_seconds = seconds if max_seconds is None else max_seconds
    return Budget.of(shots, max_errors, score, max_seconds)


def measure_weights(
    session: Session, budget: Budget, results: dict[str, Result], **what: Any
) -> None:
    """Fill `results` as the run goes. `what` are the other arguments of `plan_comparison`."""
    jobs = plan_comparison(
        session, budget, latency=False, detections=None, observables=None, **what
    )
    wholes = {job.point: Whole(job.point) for job in jobs if isinstance(job.point, ShotPoint)}
    try:
        for point, whole in reversed(wholes.items()):  # bad input is refused before any decoding
            with blamed(str(point)):
                ground(whole)
        for job in jobs:
            whole = wholes[job.point]  # type: ignore[index]
            measure = partial(_measure, session, whole, job.contender, results)
            built = ground(whole)
            Spending(measure, built.weights, built.stage.largest_chunk, budget).spend()
    finally:
        ground.cache_clear()


def _measure(
    session: Session,
    whole: Whole,
    contender: Contender,
    results: dict[str, Result],
    budgets: Mapping[Task, Budget],
) -> list[Result]:
    jobs = []
    for task, budget in budgets.items():
        point = WeightPoint.of(whole, task, budget.score)
        jobs += session.plan([point], [contender], budget)
    found = session.run(jobs)
    results |= {result.row.identity: result for result in found}
    return found
