"""`bench sample`."""

import argparse
import json
import shlex
from pathlib import Path
from typing import Any

from qecbench.cli.options import add_plugin_option, count
from qecbench.display.text import printable
from qecbench.errors import InputError
from qecbench.limits import DEFAULT_SHOTS
from qecbench.plugins.registry import Registry


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "sample",
        help="write a point's model and shots, for a decoder outside Python",
        description="Write a point's model, and the shots that `bench compare` draws there, in "
        "stim's formats. `bench compare --predictions FILE` scores the answers.",
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("--codes", metavar="SPEC", help="one code, such as toric:8")
    add("--circuits", metavar="FILE", help="or one stim circuit or model")
    add("--noise", metavar="SPEC", help="default: depolarizing")
    add("--p", help="one error rate")
    add("--prior-p", metavar="P", help="write the model at this rate, not the true one")
    add("--seed", type=count, default=0, metavar="N", help="default: 0")
    add("--shots", type=count, default=DEFAULT_SHOTS, metavar="N", help=f"default: {DEFAULT_SHOTS}")
    add(
        "--format",
        type=str.lower,
        choices=("b8", "01", "dets", "hits"),
        default="b8",
        help="default: b8",
    )
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help="new, or empty")
    add("--json", action="store_true", help="print what sample.json holds")
    add_plugin_option(parser)


def run(options: argparse.Namespace) -> int:
    from qecbench.interop.samples import write_sample
    from qecbench.run.blame import blamed
    from qecbench.run.budget import whole
    from qecbench.run.comparison import comparison_points

    shots = whole(options.shots, "shots", 1)
    names = "codes", "circuits", "noise", "p", "prior_p", "seed"
    given = {name: getattr(options, name) for name in names}
    point, *more = comparison_points(Registry(options.plugin), **given)
    if more:
        raise InputError(f"that is {len(more) + 1} points: give one code, one noise and one --p")
    with blamed(str(point)):
        stage = point.stage()
    manifest = write_sample(stage, shots, options.format, options.output)
    if options.json:
        print(json.dumps(manifest, indent=2))
        return 0
    more_words = [word for file in options.plugin for word in ("--plugin", file)]
    answers = shlex.join(
        [*more_words, "--predictions", f"{options.output}/predictions.{options.format}"]
    )
    for line in (
        f"Wrote {shots:,} shots of {point} in {options.output}:",
        f"  {' '.join(manifest['files'])}",
        f"Each has {manifest['detectors']:,} detectors. Predict its {manifest['observables']:,} "
        "observables, a row for each shot, and then:",
        f"  {manifest['command']} {answers}",
    ):
        print(printable(line))
    return 0
