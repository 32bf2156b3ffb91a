"""`bench report`."""

import argparse
import shlex
import sys
from pathlib import Path
from typing import Any

from qecbench.cli.findings import load_weights
from qecbench.cli.output import check_apart
from qecbench.cli.stored import add_filter_options, filtered, load
from qecbench.cli.threshold import add_method
from qecbench.display.text import printable
from qecbench.errors import InputError
from qecbench.results.files import save


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "report",
        help="make one offline web page of stored results",
        description="Make one offline web page of stored results, without running anything.",
    )
    parser.set_defaults(run=run)
    parser.add_argument("store", type=Path, metavar="FILE", help="a store, or a CSV of sinter's")
    add_filter_options(parser)
    add = parser.add_argument_group("output").add_argument
    about = "default: report.html"
    add("-o", "--output", type=Path, default=Path("report.html"), metavar="FILE", help=about)
    add("--baseline", metavar="DECODER", help="give each rate's ratio to this decoder's")
    add_method(add)


def run(options: argparse.Namespace) -> int:
    from qecbench.report.page import report

    check_apart(options, "output")
    results = load(options.store)
    results += load_weights(options.store)
    if not results:
        raise InputError(f"{options.store} holds no results")
    results, command = filtered(results, options), shlex.join(["bench", *options.command])
    page = report(results, options.store.name, command, options.baseline, options.method)
    save(options.output, page.encode(errors="backslashreplace"))
    print(printable(f"Wrote {options.output}"), file=sys.stderr)
    return 0
