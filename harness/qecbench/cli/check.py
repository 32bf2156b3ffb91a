"""`bench check`."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from qecbench.cli.options import MANY, add_plugin_option, number
from qecbench.display.text import printable
from qecbench.errors import InputError
from qecbench.limits import CHECK_TIMEOUT
from qecbench.plugins.registry import Registry
from qecbench.plugins.specs import all_specs, choose

if TYPE_CHECKING:
    from qecbench.checking.report import Report

_MARKS = {"ok": ("ok     ", "green"), "skipped": ("n/a    ", "dim"), "failed": ("FAILED ", "red")}


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "check",
        help="test a decoder against the plugin contract",
        description="Test decoders against the plugin contract, and say how to mend each failure.",
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add(
        "decoders", nargs="*", metavar="DECODER", help="specs; default: those of the --plugin files"
    )
    add_plugin_option(parser)
    add(
        "--timeout",
        type=number,
        default=CHECK_TIMEOUT,
        metavar="SECONDS",
        help=f"fail a check that takes longer; default: {CHECK_TIMEOUT}",
    )
    add("--json", action="store_true", help="print an object for each decoder and check")
    add = parser.add_argument_group("other problems than the usual ones").add_argument
    add("--codes", **MANY, metavar="SPEC")
    add("--circuits", **MANY, metavar="FILE")
    add("--noise", **MANY, metavar="SPEC")
    add("--p", **MANY)


def run(options: argparse.Namespace) -> int:
    from qecbench.checking.api import points_for, reports
    from qecbench.run.contender import Contender

    registry, console = Registry(options.plugin), Console(highlight=False)
    choices = choose(registry, "decoder", options.decoders or _of_files(registry, options.plugin))
    points = points_for(registry, options.codes, options.noise, options.p, options.circuits)
    done = []
    for report in reports(registry, list(map(Contender.of, choices)), points, options.timeout):
        done.append(report)
        if not options.json:
            _print(console, report, brief=len(choices) > 1)
    failed = [report.decoder for report in done if not report.passed]
    if options.json:
        print(json.dumps([entry for report in done for entry in report.entries()], indent=2))
    elif len(done) > 1:
        console.print(f"\n{len(done) - len(failed)} of {len(done)} decoders keep the contract.")
    return int(bool(failed))


def _of_files(registry: Registry, files: list[str]) -> list[str]:
    if not files:
        raise InputError("name a decoder, or give --plugin FILE.py (see `bench check --help`)")
    entries = registry.entries["decoder"]
    names = [name for name, entry in entries.items() if entry.origin in files]
    specs = [spec for spec in all_specs(registry) if spec.partition(":")[0] in names]
    if not names:
        raise InputError(f"no decoder was loaded from {', '.join(files)}")
    return list(dict.fromkeys(specs or names))


def _print(console: Console, report: Report, *, brief: bool) -> None:
    """Of several decoders, only the failures."""
    from qecbench.checking.report import failure_lines

    def indented(text: str, depth: int, style: str = "") -> None:
        console.print(Padding(Text(printable(text), style), (0, 0, 0, depth), expand=False))

    verdict = " keeps the contract." if report.passed else " breaks the contract."
    console.print(Text.assemble((printable(report.decoder), "bold"), verdict))
    for entry in report.entries():
        if brief and entry["status"] != "failed":
            continue
        count = len(entry["passed_on"])
        note = f"on {count} problem{'s' * (count != 1)}" if count else entry["reason"]
        note = f" ({printable(note)})" if note and entry["status"] != "failed" else ""
        console.print(Text.assemble("  ", _MARKS[entry["status"]], entry["check"], (note, "dim")))
        if entry["status"] == "failed":
            for line in failure_lines(entry):
                indented(line, 9)
    if not brief:
        for reason, points in report.declined().items():
            indented(f"Skipped on {'; '.join(points)}: {reason}", 0, "dim")
