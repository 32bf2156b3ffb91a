"""What `threshold` and `floor` share: they run or else read a store, and print what they find."""

from __future__ import annotations

import argparse
import dataclasses
import json
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qecbench.cli import options as shared
from qecbench.cli.output import check_apart
from qecbench.cli.stored import _is_text
from qecbench.display.text import printable
from qecbench.errors import InputError
from qecbench.results.files import save

if TYPE_CHECKING:
    from qecbench.results.result import Result

# Options that shape a run, and could only be ignored beside a store that is read.
_RUNNING = (
    "shots max_errors max_seconds prior_p detectors window sliding lifetime max_rounds circuits "
    "scheduler"
)


def add_options(parser: argparse.ArgumentParser, window: str, **budget: str) -> Any:
    """`window` is its default, and `budget` the help of the three limits.

    Returns the group of what to run.
    """
    about = (
        "read this store and run nothing; the options of what to run then pick among its results"
    )
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help=about)
    what = shared.add_point_options(parser)
    parser.set_defaults(seed=None)
    what.add_argument("--circuits", **shared.MANY, metavar="FILE", help="as for `bench compare`")
    shared.add_telling_options(what, window=window)
    add = parser.add_argument_group("how much to run").add_argument
    add("--shots", type=shared.count, metavar="N", help=budget["shots"])
    add("--max-errors", type=shared.count, metavar="N", help=budget["max_errors"])
    add("--max-seconds", type=shared.number, metavar="S", help=budget["max_seconds"])
    add("--score", type=str.lower, choices=("full", "observables"), help="as for `bench compare`")
    shared.add_session_options(parser, shard=False)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of the tables")
    add("--plot", type=Path, metavar="FILE", help="also save a figure: .png, .svg or .pdf")
    return what


def store_to_read(options: argparse.Namespace) -> Path | None:
    """FILE, or a --store with nothing to run. None if there is something to run."""
    if options.file is None and (options.codes or options.circuits):
        return None
    if options.file is not None and options.store is not None:
        raise InputError(f"give {options.file} to read it, or --store to run into one, not both")
    options.store = options.file or options.store
    if options.store is None:
        raise InputError("give --codes or --circuits to run, or a store to read")
    for name in _RUNNING.split():
        if getattr(options, name, None) not in (None, False):
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} is for a run, and {options.store} is only being read")
    return Path(options.store)


def load_weights(path: Path) -> list[Result]:
    """The results that floors are made of. Only a store has any."""
    from qecbench.store.reading import open_results

    return [] if _is_text(path) else open_results(path, detailed=True)


def what_to_run(options: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `plan_comparison`."""
    names = "codes", "circuits", "noise", "p", "prior_p", "detectors", "window", "sliding"
    what = {name: getattr(options, name) for name in names}
    return what | {"decoders": options.decoders or "all", "seed": options.seed or 0}


class Findings:
    """Made before the run, so that a plot that cannot be written is refused before the work.

    `kind` names the modules of `display` that print and draw them.
    """

    def __init__(self, options: argparse.Namespace, kind: str) -> None:
        self._options, self._kind = options, kind
        if options.plot is not None:
            from qecbench.display.figures import plot_format

            self._format = plot_format(options.plot)
        check_apart(options, "plot")

    def write(self, found: Sequence[Any]) -> int:
        """Returns the exit code."""
        failed = [each for each in found if each.status == "failed"]
        try:
            if self._options.json:
                print(json.dumps(list(map(dataclasses.asdict, found)), indent=2, allow_nan=False))
                for each in failed:
                    print(
                        printable(f"bench: {each.decoder} failed: {each.reason}"), file=sys.stderr
                    )
            else:
                from rich.console import Console

                self._display("table").print_all(found, Console(highlight=False))
        finally:
            if self._options.plot is not None:
                from qecbench.display.figures import rendered

                draw = self._display("plot").draw
                save(self._options.plot, rendered(lambda: draw(found), self._format))
        return int(bool(failed))

    def _display(self, what: str) -> Any:
        return import_module(f"qecbench.display.{self._kind}_{what}")
