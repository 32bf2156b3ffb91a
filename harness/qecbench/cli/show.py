"""`bench show`."""

import argparse
import warnings
from pathlib import Path
from typing import Any

from qecbench.cli.output import Outputs, add_output_options
from qecbench.cli.stored import add_filter_options, filtered, load


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "show",
        help="print, plot or export stored results",
        description="Print, plot or export stored results, without running anything.",
    )
    parser.set_defaults(run=run)
    parser.add_argument("store", type=Path, metavar="FILE", help="a store, or a CSV of sinter's")
    add_filter_options(parser)
    add_output_options(parser)


def run(options: argparse.Namespace) -> int:
    from qecbench.analysis.paired import annotate

    outputs = Outputs(options)
    results = filtered(load(options.store), options)
    if not results:
        warnings.warn(f"{options.store} holds no result of compare or lifetime", stacklevel=1)
    outputs.write(annotate(results, options.baseline))
    return 0
