"""A worker process, seen from the parent."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle
import loky

from qecbench.errors import describe
from qecbench.plugins.registry import load_file
from qecbench.run.point import Point
from qecbench.run.worker import Refusal, Report, Slice, Worker

ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
        "NUMEXPR_NUM_THREADS",
        "RAYON_NUM_THREADS",
    ),
    "1",
)


class WorkerProcess:
    """One process with one task at a time.

    A pool for each process, not one for all, lets a job return to the worker that has compiled
    its decoder, and tells which decoder a crash belongs to.
    """

    def __init__(self, plugin_files: Sequence[Path]) -> None:
        self._plugin_files = plugin_files
        self._pool: Any = None
        self._point: Point | None = None
        self._decoder: Any = None

    def submit(self, point: Point, decoder: Any, piece: Slice) -> "Future[Report]":
        if self._pool is None:
            self._pool = loky.ProcessPoolExecutor(
                1, initializer=_start, initargs=(os.getpid(), self._plugin_files), env=ONE_THREAD
            )
        new_point = point is not self._point
        new_decoder = new_point or decoder is not self._decoder
        self._point, self._decoder = point, decoder
        future: Future[Report]
        try:
            # Pickled here and opened in `_run`, so that a failure either way is the decoder's own.
            task = (point if new_point else None, decoder if new_decoder else None, piece)
            future = self._pool.submit(_run, cloudpickle.dumps(task))
        except Exception as error:
            future = Future()
            future.set_exception(error)
        return future

    def collect(self, future: "Future[Report]") -> Report:
        """The report of a finished task. A process that died is replaced at the next task."""
        try:
            report = future.result()
        except loky.BrokenProcessPool as error:
            self.close()
            codes = str(error).partition("exit codes of the workers are ")[2].split("\n")[0]
            return Report(Refusal("failed", f"its worker process died {codes}".strip()))
        except Exception as error:
            report = Report(Refusal("failed", f"it cannot be sent to a worker: {describe(error)}"))
        if isinstance(report.outcome, Refusal):
            self._point = self._decoder = None
        return report

    def close(self) -> None:
        """Stop the process now, whatever it is doing."""
        pool, self._pool = self._pool, None
        self._point = self._decoder = None
        if pool is not None:
            pool.shutdown(wait=True, kill_workers=True)


def _start(parent: int, plugin_files: Sequence[Path]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which stops us
    os.dup2(2, 1)  # what a decoder prints must not mix with the results
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    for path in plugin_files:
        with suppress(Exception):  # its decoders then fail by name, and the others still run
            load_file(path)


def _follow(parent: int) -> None:
    """Exit when the parent does, even if it was killed."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


@cache
def _worker() -> Worker:
    return Worker()


def _run(task: bytes) -> Report:
    try:
        return _worker().run(*pickle.loads(task))
    finally:
        sys.stdout.flush()
