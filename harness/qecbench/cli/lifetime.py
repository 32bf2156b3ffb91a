"""`bench lifetime`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from qecbench.cli import options as shared
from qecbench.cli.output import add_output_options
from qecbench.cli.running import budget_of, run
from qecbench.limits import DEFAULT_ERRORS, DEFAULT_ROUNDS, DEFAULT_SECONDS
from qecbench.windows.choices import SLIDINGS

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
    what = shared.add_point_options(parser, noise="circuit").add_argument
    what("--window", type=shared.count, metavar="ROUNDS", help="default: the code's distance")
    what(
        "--sliding",
        type=str.lower,
        choices=SLIDINGS,
        help="move on by a whole window, by half, or to the first error left; default: adaptive",
    )
    what("--prior-p", metavar="P", help="tell the decoders this rate, not the true one")
    what(
        "--detectors",
        type=str.lower,
        choices=("all", "basis"),
        help="for the decoders whose specs do not say",
    )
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
