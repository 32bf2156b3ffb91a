"""`bench show`."""

import argparse
import warnings
from pathlib import Path
from typing import Any

from qecbench.cli.output import Outputs, add_output_options, check_apart
from qecbench.cli.stored import add_filter_options, filtered, load
from qecbench.results.files import save


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "show",
        help="print, plot or export stored results",
        description="Print, plot or export stored results, without running anything.",
    )
    parser.set_defaults(run=run)
    parser.add_argument("store", type=Path, metavar="FILE", help="a store, or a CSV of sinter's")
    add_filter_options(parser)
    add = add_output_options(parser).add_argument
    add("--sinter", type=Path, metavar="FILE", help="also save a CSV for `sinter plot`")


def run(options: argparse.Namespace) -> int:
    from qecbench.analysis.paired import annotate

    outputs = Outputs(options)
    check_apart(options, "csv", "plot", "sinter")
    results = filtered(load(options.store), options)
    if not results:
        warnings.warn(f"{options.store} holds no result of compare or lifetime", stacklevel=1)
    rows = annotate(results, options.baseline)
    if options.sinter is not None:
        from qecbench.interop.sinter_rows import to_sinter_csv

        save(options.sinter, to_sinter_csv(rows).encode(errors="backslashreplace"))
    outputs.write(rows)
    return 0
