"""`bench compare`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from qecbench.cli import options as shared
from qecbench.cli.output import add_output_options
from qecbench.cli.running import budget_of, run
from qecbench.limits import DEFAULT_ERRORS, DEFAULT_SECONDS, DEFAULT_SHOTS

if TYPE_CHECKING:
    from qecbench.run.job import Job
    from qecbench.run.session import Session

EXAMPLES = f"""examples:
  bench compare --codes toric --decoders all
  bench compare --codes toric:8,12 --p 0.02:0.1:5 --decoders ewainit:alpha=0.6,0.7 mwpm
  bench compare --circuits my.stim --decoders relay bposd

A SPEC is name, name:value or name:value,key=value. `bench list` shows the names.
With neither --shots nor --max-errors, each result stops at {DEFAULT_ERRORS} errors or
{DEFAULT_SHOTS:,} shots. Without --shots, it also stops after {DEFAULT_SECONDS} s of decoding."""


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "compare",
        help="run decoders on the same shots, and rank them",
        description="Run decoders on the same shots, and rank them.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=run, plan=plan)
    group = shared.add_point_options(parser)
    what = group.add_argument
    what("--circuits", **shared.MANY, metavar="FILE", help="stim circuits and models: .stim, .dem")
    what("--detections", metavar="FILE", help="replay the circuit's recorded detection events")
    what("--observables", metavar="FILE", help="and their observables: 01, b8, dets or hits")
    what("--predictions", **shared.MANY, metavar="FILE", help="score answers to `bench sample`")
    shared.add_telling_options(group, window="all rounds at once")
    what("--latency", action="store_true", help="decode one shot at a time, and time each")
    shared.add_budget_options(parser)
    shared.add_session_options(parser)
    add_output_options(parser)


def plan(session: Session, options: argparse.Namespace) -> list[Job]:
    from qecbench.run.comparison import plan_comparison

    names = "codes circuits detections observables noise p prior_p seed detectors window sliding"
    given = {name: getattr(options, name) for name in names.split()}
    given |= {"decoders": options.decoders or "all", "latency": options.latency}
    given["predictions"] = options.predictions
    return plan_comparison(session, budget_of(options), **given)
