"""What the commands that run decoders share: a session from their options, and its progress."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from qecbench.cli.output import Outputs
from qecbench.errors import Interrupted, StoreError

if TYPE_CHECKING:
    from qecbench.run.budget import Budget
    from qecbench.run.session import Session


def run(options: argparse.Namespace) -> int:
    """Run the jobs that `options.plan(session, options)` returns, and write their rows."""
    outputs = Outputs(options)
    try:
        with session_of(options) as session:
            rows = session.compare(options.plan(session, options), options.baseline)
    except (Interrupted, StoreError) as stop:
        if stop.rows:
            outputs.write(stop.rows)
        raise
    outputs.write(rows)
    return int(any(row.status == "failed" for row in rows))


def budget_of(options: argparse.Namespace) -> Budget:
    from qecbench.run.budget import Budget

    return Budget.of(
        options.shots, options.max_errors, options.score, options.max_seconds, options.chunk
    )


@contextmanager
def session_of(options: argparse.Namespace) -> Iterator[Session]:
    from qecbench.run.session import Session

    names = "workers", "store", "scheduler", "timeout", "max_memory", "shard", "command"
    given = {name: getattr(options, name) for name in names}
    with (
        _progress_bar() as progress,
        Session(**given, plugins=options.plugin, progress=progress) as session,
    ):
        yield session


@contextmanager
def _progress_bar() -> Iterator[Callable[[float, str], None] | None]:
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    from qecbench.display.text import printable

    console = Console(file=sys.stderr)
    if not console.is_terminal:
        yield None
        return
    columns = (
        progress.BarColumn(20),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(compact=True),
        progress.TextColumn(
            "left  {task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)
        ),
    )
    with progress.Progress(
        *columns, console=console, transient=True, expand=True, refresh_per_second=4
    ) as bar:
        task = bar.add_task("building the codes", total=1)
        yield lambda done, what: bar.update(task, completed=done, description=printable(what))
