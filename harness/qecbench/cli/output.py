"""Where a command's rows go: a table or JSON, and the files that were asked for."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qecbench.display.text import printable
from qecbench.errors import InputError
from qecbench.results.export import to_csv, to_json
from qecbench.results.files import check_writable, save
from qecbench.results.row import Row


def add_output_options(parser: argparse.ArgumentParser, *, baseline: bool = True) -> Any:
    """The options that `Outputs` reads. Returns their group."""
    group = parser.add_argument_group("output")
    add = group.add_argument
    if baseline:
        add("--baseline", metavar="DECODER", help="give each rate's ratio to this decoder's")
    add("--json", action="store_true", help="print JSON in place of the tables")
    add("--csv", type=Path, metavar="FILE", help="also save the rows")
    add("--plot", type=Path, metavar="FILE", help="also save a figure: .png, .svg or .pdf")
    return group


def check_apart(options: argparse.Namespace, *outputs: str) -> None:
    """Refuse output files that cannot be written, or that would replace each other or the store."""
    taken: dict[Path, str] = {}
    for name in ("store", *outputs):
        if (path := getattr(options, name, None)) is not None:
            if name != "store":
                check_writable(path)
            what = "the store" if name == "store" else f"--{name}"
            if (other := taken.setdefault(path.resolve(), what)) != what:
                raise InputError(f"{other} and {what} both name {path}")


class Outputs:
    """Made before the run, so that a file that cannot be written is refused before the work."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._json: bool = options.json
        self._baseline: str | None = getattr(options, "baseline", None)
        self._csv: Path | None = options.csv
        self._plot: Path | None = options.plot
        if self._plot is not None:
            from qecbench.display.plot import plot_format

            self._plot_format = plot_format(self._plot)
        check_apart(options, "csv", "plot")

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
            for row in {(r.label, r.reason): r for r in rows if r.status == "failed"}.values():
                print(printable(f"bench: {row.label} failed: {row.reason}"), file=sys.stderr)
                if row.reproduce:
                    print(printable(f"  {row.reproduce}"), file=sys.stderr)
        else:
            from rich.console import Console

            from qecbench.display.table import print_tables

            print_tables(rows, Console(highlight=False), self._baseline)
