"""Sharing the jobs of a run among worker processes."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import TypeAlias

from qecbench.run.job import Job
from qecbench.run.process import WorkerProcess
from qecbench.run.worker import Report, Slice

# Called with the share of the run that is done, and a few words on what is running.
Progress: TypeAlias = Callable[[float, str], None]


def run_jobs(
    jobs: Sequence[Job], workers: int, plugin_files: Sequence[Path], progress: Progress | None
) -> None:
    """Run every job to its end. No worker is left behind, however this returns."""
    processes = [WorkerProcess(plugin_files) for _ in range(workers)]
    idle: dict[WorkerProcess, Job | None] = dict.fromkeys(processes)  # with the job each last ran
    busy: dict[Future[Report], tuple[WorkerProcess, Job, Slice]] = {}
    waiting = iter([job for job in jobs if not job.done])
    left = sum(not job.done for job in jobs)
    active: list[Job] = []

    def pick(last: Job | None) -> Job | None:
        """Stay with a compiled decoder; else start the next job; else help a running one."""
        if last is not None and last.wants_worker:
            return last
        if (fresh := next(waiting, None)) is not None:
            active.append(fresh)
            return fresh
        wanting = [job for job in active if job.wants_worker]
        return min(wanting, key=lambda job: job.running, default=None)

    try:
        while left:
            # Workers that have started go first, so that a small run starts no more of them.
            for process, last in sorted(idle.items(), key=lambda item: item[1] is None):
                if (job := pick(last)) is not None:
                    del idle[process]
                    piece = job.next_slice()
                    busy[process.submit(job.point, job.decoder, piece)] = process, job, piece
            if progress is not None:
                done = len(jobs) - left + sum(job.progress for job in active)
                progress(done / len(jobs), f"{active[0].label} on {active[0].point}")
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                process, job, piece = busy.pop(future)
                job.record(piece, process.collect(future))
                idle[process] = job
            left -= sum(job.done for job in active)
            active[:] = [job for job in active if not job.done]
    finally:
        for process in processes:
            process.close()
