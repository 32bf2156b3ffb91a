"""Running what a threshold needs: the rates that were given, or those that a search asks for."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from qecbench.analysis import search
from qecbench.analysis.findings import Method
from qecbench.analysis.series import Series, series_of
from qecbench.errors import InputError, Interrupted, StoreError
from qecbench.limits import THRESHOLD_BUDGETS
from qecbench.memory.api import plan_lifetimes
from qecbench.results.row import Row
from qecbench.run.budget import Budget
from qecbench.run.comparison import plan_comparison
from qecbench.run.contender import Contender
from qecbench.run.job import Job
from qecbench.run.session import Session


def threshold_budget(
    method: Method | None, shots: Any, max_errors: Any, score: Any, max_seconds: Any
) -> Budget:
    """For one decoder at one point of the final grid."""
    if shots is None and max_errors is None:
        shots, max_errors, seconds = THRESHOLD_BUDGETS[method or "scaling"]
        max_seconds = seconds if max_seconds is None else max_seconds
    return Budget.of(shots, max_errors, score, max_seconds)


def survey(
    session: Session,
    budget: Budget,
    method: Method | None,
    *,
    lifetime: bool,
    max_rounds: Any,
    **what: Any,
) -> list[Row]:
    """The rows to fit. `what` are the arguments that comparisons and lifetimes share."""
    contenders = session.contenders(what["decoders"], detectors=what["detectors"])
    what |= {"decoders": contenders}
    if lifetime:
        if what.pop("circuits") is not None:
            raise InputError("a lifetime is of a code, so give --codes and no --circuits")
        plan = partial(plan_lifetimes, session, max_rounds=max_rounds, **what)
    elif max_rounds is not None:
        raise InputError("--max-rounds needs --lifetime")
    else:
        what["noise"] = what["noise"] or ("erasure" if method == "ebdd" else None)
        plan = partial(
            plan_comparison, session, latency=False, detections=None, observables=None, **what
        )
    return Survey(session, contenders, method).run(plan, budget, seek=what["p"] is None)


class Survey:
    """Keeps the furthest row of every point and decoder that it has run."""

    def __init__(
        self, session: Session, contenders: list[Contender], method: Method | None
    ) -> None:
        self._session, self._contenders, self._method = session, contenders, method
        self._rows: dict[str, Row] = {}
        self._jobs: dict[str, Job] = {}

    def run(self, plan: Callable[[Budget], list[Job]], budget: Budget, *, seek: bool) -> list[Row]:
        """With `seek`, the rates of the planned jobs are only where the search starts.

        Raises `Interrupted` or `StoreError` with all the rows so far.
        """
        jobs = plan(search.share(budget, search.SCOUT) if seek else budget)
        if seek and any(getattr(job.point, "p", None) is None for job in jobs):
            seek, jobs = False, plan(budget)  # a file's own noise cannot be changed
        _check(jobs, self._method)
        try:
            self._run(jobs)
            for series in self._series() if seek else ():
                self._seek(series, budget)
        except (Interrupted, StoreError) as stop:
            self._keep(stop.rows or [])
            stop.rows = list(self._rows.values())
            raise
        return list(self._rows.values())

    def _series(self) -> list[Series]:
        return series_of(self._rows.values(), self._method)

    def _seek(self, series: Series, budget: Budget) -> None:
        ran = {series.size(r): self._jobs[r.identity] for r in series.rows if r.status == "ok"}
        measure = partial(self._measure, series, ran, {row.identity: None for row in series.rows})
        if self._method == "ebdd":
            search.seek_waterfalls(measure, series, budget)
        elif len(ran) > 1:
            search.seek_crossing(measure, series, budget)

    def _measure(
        self,
        series: Series,
        models: dict[int, Job],
        members: dict[str, None],
        sizes: Sequence[int],
        rates: Sequence[float],
        budget: Budget,
    ) -> Series:
        jobs = []
        if all(self._rows[identity].status != "failed" for identity in members):
            # The largest go first, so that the workers finish together.
            for job in (models[size] for size in sorted(sizes, reverse=True) if size in models):
                jobs += [each for p in rates for each in self._plan(job, p, budget)]
        self._run(jobs)
        members |= {job.about["identity"]: None for job in jobs}
        return replace(series, rows=[self._rows[identity] for identity in members])

    def _plan(self, model: Job, p: float, budget: Budget) -> list[Job]:
        # As it was given: a job's own has the defaults that were chosen for another p.
        contender = next(each for each in self._contenders if each.label == model.contender.label)
        try:
            return self._session.plan([replace(model.point, p=p)], [contender], budget)  # type: ignore[call-arg]
        except InputError:  # the search has left the noise model's range
            return []

    def _run(self, jobs: Sequence[Job]) -> None:
        self._jobs |= {job.about["identity"]: job for job in jobs}
        self._keep([result.row for result in self._session.run(jobs)])

    def _keep(self, rows: Sequence[Row]) -> None:
        for row in rows:
            known = self._rows.get(row.identity)
            if known is None or row.shots > known.shots or row.status == "failed":
                self._rows[row.identity] = row


def _check(jobs: Sequence[Job], method: Method | None) -> None:
    """Refuse, before any decoding, what could never give a threshold."""
    rows = [Row(**job.about, status="skipped") for job in jobs]
    for row in rows:
        if row.p is None:
            raise InputError(
                f"{row.code} has no rate p: name it like d=5,p=0.001.stim, or give a noiseless "
                "circuit and --noise"
            )
        if method == "ebdd" and row.erasure_rate is None:
            raise InputError(f"--method ebdd needs erasure noise, not {row.noise}")
    if method != "ebdd" and all(len(series.codes) < 2 for series in series_of(rows)):
        raise InputError("a crossing needs at least two sizes of one family, as in toric:8,12,16")
