"""A session: the plugins, workers and store that any number of measurements share."""

import os
import warnings
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import Any, Self, get_args

import loky

from qecbench.analysis.paired import annotate, baseline_label
from qecbench.errors import InputError, Interrupted, StoreError, unknown
from qecbench.limits import DEFAULT_TIMEOUT, MAX_WORKERS
from qecbench.plugins.registry import Registry
from qecbench.plugins.specs import Detectors, choose
from qecbench.results.result import Result
from qecbench.results.row import Row
from qecbench.run.budget import Budget, Shard, positive, whole
from qecbench.run.contender import Contender
from qecbench.run.job import Job
from qecbench.run.keeper import Keeper
from qecbench.run.machine import provenance
from qecbench.run.plan import plan
from qecbench.run.point import Point
from qecbench.run.pool import LocalPool, Pool
from qecbench.run.process import Rules
from qecbench.run.scheduler import Progress, Scheduler
from qecbench.run.summary import summarize
from qecbench.store.store import Store


class Session:
    """A context manager. It takes those arguments of `qecbench.compare` that say where to run.

    Without a `store` it keeps one in memory, so asking again for more shots always does only the
    new work. Nothing is started or written before the first `run`.
    """

    def __init__(
        self,
        *,
        workers: int | None = None,
        plugins: Iterable[str | os.PathLike[str]] = (),
        store: str | os.PathLike[str] | None = None,
        scheduler: Any = None,
        timeout: float | None = None,
        max_memory: float | None = None,
        shard: str | None = None,
        progress: Progress | None = None,
        command: list[str] | None = None,
    ) -> None:
        if workers is not None and scheduler is not None:
            raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
        self._workers = None if workers is None else whole(workers, "workers", 1, MAX_WORKERS)
        self._shard = Shard() if shard is None else Shard.of(shard)
        self.registry = Registry([plugins] if isinstance(plugins, str | os.PathLike) else plugins)
        self._rules = Rules(
            tuple(self.registry.files),
            DEFAULT_TIMEOUT if timeout is None else positive(timeout, "the timeout"),
            None if max_memory is None else positive(max_memory, "max memory"),
        )
        self._path, self._cluster, self._progress = store, scheduler, progress
        self._provenance = provenance(command)
        self._planned: list[Contender] = []  # also those that only other shards run
        self._open = ExitStack()
        self._scheduler: Scheduler | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        """No worker is left behind, however the session ends."""
        self._open.close()

    def contenders(
        self, decoders: Any, *, detectors: Any = None, latency: bool = False
    ) -> list[Contender]:
        """Parse decoders' specs. Do it before building any point, so a typo is reported at once."""
        if isinstance(decoders, list) and decoders and isinstance(decoders[0], Contender):
            return decoders
        if detectors not in (None, *get_args(Detectors)):
            raise unknown("choice of detectors", str(detectors), get_args(Detectors))
        return [
            Contender(choice.value, choice.label, choice.detectors or detectors, latency)
            for choice in choose(self.registry, "decoder", decoders)
        ]

    def plan(self, points: Sequence[Point], decoders: Any, budget: Budget) -> list[Job]:
        """One job for each point and decoder. `decoders` are specs, objects or contenders."""
        contenders = self.contenders(decoders)
        self._planned += contenders
        return plan(points, contenders, budget, self._shard)

    def run(self, jobs: Sequence[Job]) -> list[Result]:
        """Raises `Interrupted` on Ctrl-C, and `StoreError` if a save fails: both have the rows."""
        scheduler = self._scheduler or self._start()
        try:
            scheduler.run(jobs)
        except KeyboardInterrupt:
            raise Interrupted([result.row for result in self._results(jobs)]) from None
        except StoreError as error:
            error.rows = [result.row for result in self._results(jobs)]
            raise
        return self._results(jobs)

    def measure(self, points: Sequence[Point], decoders: Any, budget: Budget) -> list[Result]:
        return self.run(self.plan(points, decoders, budget))

    def compare(self, jobs: Sequence[Job], baseline: str | None = None) -> list[Row]:
        """`run`, with each row held against the best at its point, and against the baseline."""
        if baseline is not None:
            baseline = baseline_label(str(baseline), ((c.label, c.spec) for c in self._planned))
        is_here = any(job.contender.label == baseline for job in jobs)
        return annotate(self.run(jobs), baseline if is_here else None)

    def _results(self, jobs: Sequence[Job]) -> list[Result]:
        results = []
        for job in jobs:
            row = summarize(job, self._rules.plugins)
            chunks, details = job.chunks if row.status == "ok" else [], job.about.get("details")
            results.append(Result(row, chunks, [self._provenance], job.tally, details))
        return results

    def _start(self) -> Scheduler:
        pool = self._pool()
        self._open.callback(pool.close)
        store = self._open.enter_context(Store(self._path, create=True))
        keeper = Keeper(store, self._provenance, self._rules.plugins)
        self._scheduler = Scheduler(pool, keeper, self._progress)
        return self._scheduler

    def _pool(self) -> Pool:
        if self._cluster is not None:
            from qecbench.run.cluster import ClusterPool

            return ClusterPool(self._rules, self._cluster)
        cores = loky.cpu_count()
        if (workers := self._workers or cores) > cores:
            message = f"{workers} workers share {cores} cores, so the times will be too long"
            warnings.warn(message, stacklevel=2)
        return LocalPool(self._rules, workers)
