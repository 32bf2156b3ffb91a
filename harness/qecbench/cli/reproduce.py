"""`bench reproduce`."""

from __future__ import annotations

import argparse
import dataclasses
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qecbench.cli.options import add_session_options, count
from qecbench.cli.running import session_of
from qecbench.display.text import printable

if TYPE_CHECKING:
    from qecbench.claims.paper import Paper
    from qecbench.claims.verdicts import Verdict

ABOUT = """Rerun a paper's experiments, redraw its figures, and hold each of its claims against our
measurement. A claim is reproduced if the whole 95% interval is within its tolerance, and differs if
none of it is. With no paper, list them."""


def add_to(commands: Any) -> None:
    parser = commands.add_parser("reproduce", help="check a paper's claims", description=ABOUT)
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("papers", nargs="*", metavar="PAPER", help="a paper's name, or all")
    add(
        "--effort",
        type=str.lower,
        choices=("quick", "default", "full"),
        default="default",
        help="on 2 cores, under 50 s or 10 minutes a paper; or the paper's own sizes",
    )
    add("--seed", type=count, default=0, metavar="N", help="default: 0")
    add("--figures", type=Path, default=Path("figures"), metavar="FOLDER", help="default: figures")
    add("--json", action="store_true", help="print JSON in place of the tables")
    add_session_options(parser, shard=False)


def run(options: argparse.Namespace) -> int:
    if not options.papers:
        return _list(options)
    from qecbench.claims import api
    from qecbench.claims.papers import chosen
    from qecbench.claims.verdicts import check

    done: list[tuple[Paper, list[Verdict]]] = []
    saved: list[Path] = []
    try:
        with session_of(options) as session:
            papers = chosen(session.registry, options.papers)
            lab = api.open_lab(session, options.effort, options.seed)
            paths = api.figure_paths(options.figures, papers)
            for paper in papers:
                done.append((paper, []))
                for claim in paper.claims:
                    done[-1][1].append(check(paper, claim, lab))
                if paper.name in paths:
                    api.save_figures(paper, lab, paths[paper.name])
                    saved.append(paths[paper.name])
    finally:  # what was found before an interruption is still shown
        if done:
            _print(done, options.json)
        for path in saved:
            print(printable(f"Saved {path}"), file=sys.stderr)
    return int(any(each.failed for _, verdicts in done for each in verdicts))


def _print(done: list[tuple[Paper, list[Verdict]]], as_json: bool) -> None:
    if as_json:
        entries = [dataclasses.asdict(each) for _, verdicts in done for each in verdicts]
        print(json.dumps(entries, indent=2, allow_nan=False))
        return
    from rich.console import Console

    from qecbench.display.verdicts import print_verdicts

    console = Console(highlight=False)
    for paper, verdicts in done:
        print_verdicts(f"{paper.name}: {paper.citation}", verdicts, console)
        console.print()


def _list(options: argparse.Namespace) -> int:
    from qecbench.claims.papers import offered
    from qecbench.plugins.registry import Registry

    papers = offered(Registry(options.plugin)).values()
    if options.json:
        entries = [
            {"paper": p.name, "citation": p.citation, "claims": len(p.claims)} for p in papers
        ]
        print(json.dumps(entries, indent=2))
        return 0
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table("paper", "claims", "", box=None, pad_edge=False)
    for paper in papers:
        table.add_row(paper.name, str(len(paper.claims)), Text(printable(paper.citation)))
    Console(highlight=False).print(table, "\n`bench reproduce PAPER` checks one, or `all`.")
    return 0
