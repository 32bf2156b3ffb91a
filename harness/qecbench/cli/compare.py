"""`bench compare`."""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from qecbench.cli.options import add_plugin_option, count
from qecbench.cli.output import Outputs, add_output_options
from qecbench.errors import Interrupted
from qecbench.limits import DEFAULT_ERRORS, DEFAULT_SHOTS, SHOT_CAP

EXAMPLES = f"""examples:
  bench compare --codes toric --decoders all
  bench compare --codes toric:8,12 --p 0.02:0.1:5 --decoders ewainit:alpha=0.6,0.7 mwpm

A SPEC is name, name:value or name:value,key=value. `bench list` shows the names.
With neither --shots nor --max-errors, each result stops at {DEFAULT_ERRORS} errors or
{DEFAULT_SHOTS:,} shots."""


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "compare",
        help="run decoders on the same shots, and rank them",
        description="Run decoders on the same shots, and rank them.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=run)
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    what = parser.add_argument_group("what to run").add_argument
    what("--codes", **many, metavar="SPEC", required=True, help="such as toric or toric:4,6")
    what("--decoders", **many, metavar="SPEC", help="default: all")
    what("--noise", **many, metavar="SPEC", help="default: depolarizing")
    what("--p", **many, help="error rates, or start:stop:count; default: the noise model's own")
    what("--prior-p", metavar="P", help="tell the decoders this rate, not the true one")
    how = parser.add_argument_group("how to run it").add_argument
    how("--shots", type=count, metavar="N", help="exactly N shots; with --max-errors, at most N")
    how(
        "--max-errors",
        type=count,
        metavar="N",
        help=f"stop a result soon after N errors, or at {SHOT_CAP:,} shots without --shots",
    )
    how("--seed", type=count, default=0, metavar="N", help="default: 0")
    how(
        "--score",
        type=str.lower,
        choices=("full", "observables"),
        default="full",
        help="observables: do not count a correction that misses the detectors as a failure",
    )
    how("--workers", type=count, metavar="N", help="default: one for each core")
    add_plugin_option(parser)
    add_output_options(parser)


def run(options: argparse.Namespace) -> int:
    outputs = Outputs(options)
    from qecbench.run.api import compare

    try:
        with _progress_bar() as progress:
            rows = compare(
                options.codes,
                options.decoders or "all",
                noise=options.noise or "depolarizing",
                p=options.p,
                prior_p=options.prior_p,
                shots=options.shots,
                max_errors=options.max_errors,
                seed=options.seed,
                score=options.score,
                workers=options.workers,
                plugins=options.plugin,
                progress=progress,
            )
    except Interrupted as interrupted:
        outputs.write(interrupted.rows)
        raise
    outputs.write(rows)
    return int(any(row.status == "failed" for row in rows))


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
