"""`bench lifetime`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from qecbench.cli import options as shared
from qecbench.cli.output import add_output_options
from qecbench.cli.running import budget_of, run
from qecbench.limits import DEFAULT_ERRORS, DEFAULT_ROUNDS, DEFAULT_SECONDS

if TYPE_CHECKING:
    from qecbench.run.job import Job
    from qecbench.run.session import Session

EXAMPLES = f"""examples:
  bench lifetime --codes rotated-toric:6 --p 0.003 --decoders ftbp4 mwpm
  bench lifetime --codes rotated-toric:4,6 --decoders mwpm --window 8 --sliding fixed

A shot is one memory, and an error is its death. A memory that reaches --max-rounds is censored:
its rounds count, and it is no death. By default each result stops soon after {DEFAULT_ERRORS}
deaths, or after {DEFAULT_SECONDS} s of decoding."""


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "lifetime",
        help="run memories until they die, and give the rate per round",
        description="Run memories until they die, decoding a window of rounds at a time.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=run, plan=plan)
    group = shared.add_point_options(parser, noise="circuit")
    shared.add_telling_options(group, window="the code's distance")
    shared.add_budget_options(parser).add_argument(
        "--max-rounds",
        type=shared.count,
        metavar="N",
        help=f"the longest life; default: {DEFAULT_ROUNDS:,}",
    )
    shared.add_session_options(parser)
    add_output_options(parser)


def plan(session: Session, options: argparse.Namespace) -> list[Job]:
    from qecbench.memory.api import plan_lifetimes

    names = "codes", "detectors", "noise", "p", "window", "sliding", "max_rounds", "prior_p", "seed"
    given = {name: getattr(options, name) for name in names}
    return plan_lifetimes(session, budget_of(options), decoders=options.decoders or "all", **given)
