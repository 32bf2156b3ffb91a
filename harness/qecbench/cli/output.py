"""Where a command's rows go: a table or JSON, and the files that were asked for."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from qecbench.display.text import printable
from qecbench.errors import InputError
from qecbench.results.export import to_csv, to_json
from qecbench.results.files import check_writable, save
from qecbench.results.row import Row


def add_output_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of the tables")
    add("--csv", type=Path, metavar="FILE", help="also save the rows")
    add("--plot", type=Path, metavar="FILE", help="also save a figure: .png, .svg or .pdf")


class Outputs:
    """Made before the run, so that a file that cannot be written is refused before the work."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._json: bool = options.json
        self._csv: Path | None = options.csv
        self._plot: Path | None = options.plot
        if self._plot is not None:
            from qecbench.display.plot import plot_format

            self._plot_format = plot_format(self._plot)
            check_writable(self._plot)
        if self._csv is not None:
            check_writable(self._csv)
            if self._plot is not None and self._plot.resolve() == self._csv.resolve():
                raise InputError(f"--csv and --plot both name {self._csv}")

    def write(self, rows: Sequence[Row]) -> None:
        """Each output is tried even if another fails: the rows may have taken days."""
        try:
            self._print(rows)
        finally:
            try:
                if self._csv is not None:
                    save(self._csv, to_csv(rows).encode(errors="backslashreplace"))
            finally:
                if self._plot is not None:
                    from qecbench.display.plot import render

                    save(self._plot, render(rows, self._plot_format))

    def _print(self, rows: Sequence[Row]) -> None:
        if self._json:
            print(to_json(rows))
            for label, reason in {(r.label, r.reason): None for r in rows if r.status == "failed"}:
                print(printable(f"bench: {label} failed: {reason}"), file=sys.stderr)
        else:
            from rich.console import Console

            from qecbench.display.table import print_tables

            print_tables(rows, Console(highlight=False))
