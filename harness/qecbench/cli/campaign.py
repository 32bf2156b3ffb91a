"""`bench run`."""

from __future__ import annotations

import argparse
import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qecbench.cli import running
from qecbench.cli.options import add_session_options
from qecbench.cli.output import add_output_options
from qecbench.errors import InputError

if TYPE_CHECKING:
    from qecbench.run.job import Job
    from qecbench.run.session import Session

EXAMPLE = """Its keys are the flags of compare and lifetime, and its paths start at its folder:

  store = "study.db"
  decoders = ["ewainit", "mwpm"]
  max-errors = 500

  [[sweep]]
  codes = "toric:4,6,8"
  p = [0.05, 0.1]

Flags that are given here take the place of the file's."""


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "run",
        help="run the sweeps of a campaign file",
        description="Run the sweeps of a campaign file.",
        epilog=EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=run, commands=commands.choices)
    parser.add_argument("file", type=Path, metavar="FILE.toml")
    parser.add_argument("--dry-run", action="store_true", help="list the work, and do none of it")
    _add_whole_run_options(parser)


def _add_whole_run_options(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    add_session_options(parser)
    add_output_options(parser)
    return parser


def run(flags: argparse.Namespace) -> int:
    from qecbench.cli.campaign_file import read_campaign

    commands = {name: each for name, each in flags.commands.items() if each.get_default("plan")}
    whole_run = _add_whole_run_options(type(commands["compare"])(add_help=False))
    options, sweeps = read_campaign(flags.file, whole_run, commands)
    if flags.workers is not None or flags.scheduler is not None:
        options.workers = options.scheduler = None  # either takes the place of the other
    for name in list(vars(options)):
        if name == "plugin":
            options.plugin = [*options.plugin, *(Path(file).absolute() for file in flags.plugin)]
        elif (given := getattr(flags, name)) is not None and given is not False:
            setattr(options, name, given.absolute() if isinstance(given, Path) else given)

    def plan(session: Session, _options: argparse.Namespace) -> list[Job]:
        jobs: dict[str, Job] = {}
        for number, sweep in enumerate(sweeps, 1):
            try:
                planned = sweep.plan(session, sweep)
            except InputError as error:
                raise InputError(f"{flags.file}: sweep {number}: {error}") from error
            # Sweeps may overlap. The same result under the same budget is listed once.
            jobs |= {f"{job.about['identity']} {job.budget}": job for job in planned}
        return list(jobs.values())

    options.command, options.plan = flags.command, plan
    with contextlib.chdir(flags.file.parent):
        if flags.dry_run:
            from qecbench.cli.dry_run import list_work

            return list_work(options)
        return running.run(options)
