"""What the commands that read results share: opening a file of them, and filtering it."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from qecbench.cli.options import MANY, count
from qecbench.errors import InputError
from qecbench.text_files import decode_text

if TYPE_CHECKING:
    from qecbench.results.result import Result

_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # .xlsx and .ods, which are zip files; and .xls


def add_filter_options(parser: argparse.ArgumentParser) -> None:
    about = "A spec matches the results that have its name, and the settings that it gives."
    add = parser.add_argument_group("which results", about).add_argument
    for flag in ("--codes", "--noise", "--decoders"):
        add(flag, **MANY, metavar="SPEC")
    add("--p", **MANY, help="error rates, or start:stop:count")
    add("--seed", type=count, metavar="N")


def load(path: Path) -> list[Result]:
    """The results in a store, or in a CSV of sinter's."""
    if _is_text(path):
        from qecbench.interop.sinter_rows import read_sinter_csv

        return read_sinter_csv(path)
    from qecbench.store.reading import open_results

    return open_results(path)


def _is_text(path: Path) -> bool:
    """By what it holds; by its name if that settles nothing. A pipe can only be text."""
    with suppress(OSError):
        if path.is_fifo():
            return True
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith(b"SQLite format 3"):
            return False
        if start.startswith(_WORKBOOKS):
            raise InputError(f"{path} is a workbook or an archive: save or unpack it as CSV")
        if "strong" in decode_text(start).lower():
            return True
    return path.suffix.lower() in (".csv", ".tsv", ".txt")


def filtered(results: Sequence[Result], options: argparse.Namespace) -> list[Result]:
    from qecbench.results.selection import matcher
    from qecbench.run.rates import read_rates

    rows = [result.row for result in results]
    specs = {"code": options.codes, "noise": options.noise, "decoder": options.decoders}
    tests = [matcher(rows, field, given) for field, given in specs.items() if given]
    if options.p:
        rates = read_rates(options.p)
        tests.append(lambda row: row.p in rates)
    if options.seed is not None:
        tests.append(lambda row: row.seed == options.seed)
    kept = [result for result in results if all(test(result.row) for test in tests)]
    if results and not kept:
        raise InputError(f"none of the {len(results):,} results passes all the filters")
    return kept
