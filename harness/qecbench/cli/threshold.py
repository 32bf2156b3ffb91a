"""`bench threshold`."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qecbench.cli.findings import Findings, add_options, store_to_read, what_to_run
from qecbench.cli.options import count
from qecbench.cli.running import session_of
from qecbench.cli.stored import filtered, load
from qecbench.errors import InputError, Interrupted, StoreError
from qecbench.limits import THRESHOLD_BUDGETS

if TYPE_CHECKING:
    from qecbench.results.row import Row

ABOUT = "Find where the curves of a family of codes cross, and fit the threshold."
EXAMPLES = """examples:
  bench threshold --codes toric:8,12,16 --decoders mwpm --plot collapse.png
  bench threshold --codes lp:1054 --decoders gaussian --method ebdd
  bench threshold --codes rotated-toric:4,6,8 --decoders mwpm --lifetime
  bench threshold results.db

Without --p it searches for the crossing. With --p it runs exactly those rates."""


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "threshold",
        help="find and fit the threshold of a family of codes",
        description=ABOUT,
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=run)
    shots, errors, seconds = THRESHOLD_BUDGETS["scaling"]
    what = add_options(
        parser,
        window="all rounds at once, or the distance for lifetimes",
        shots=f"at each point near the crossing; default: at most {shots:,}",
        max_errors=f"stop such a point soon after N errors; default: {errors:,}",
        max_seconds=f"or after S seconds of decoding; default: {seconds}",
    ).add_argument
    add_method(what)
    what("--lifetime", action="store_true", help="run memories as `bench lifetime` does")
    what("--max-rounds", type=count, metavar="N", help="the longest life of one")


def add_method(add: Callable[..., object]) -> None:
    add(
        "--method",
        type=str.lower,
        choices=tuple(THRESHOLD_BUDGETS),
        help="the threshold's fit. scaling (default): the finite-size scaling ansatz, per shot or "
        "per round; blocks (default for lifetimes): the same, on deaths per d rounds; ebdd: the "
        "erasure bounded-distance curve",
    )


def run(options: argparse.Namespace) -> int:
    from qecbench.analysis.thresholds import fit_threshold

    store = store_to_read(options)
    findings = Findings(options, "threshold")
    try:
        rows = _fresh(options) if store is None else _stored(store, options)
    except (Interrupted, StoreError) as stop:
        if stop.rows:
            findings.write(fit_threshold(stop.rows, options.method))
        raise
    if not (found := fit_threshold(rows, options.method)):
        raise InputError(f"{store} holds no result with a rate p and the size of its code")
    return findings.write(found)


def _stored(store: Path, options: argparse.Namespace) -> list[Row]:
    rows = (result.row for result in filtered(load(store), options))
    return [row for row in rows if options.score in (None, row.score)]


def _fresh(options: argparse.Namespace) -> list[Row]:
    from qecbench.analysis.survey import survey, threshold_budget

    limits = options.shots, options.max_errors, options.score or "full", options.max_seconds
    budget = threshold_budget(options.method, *limits)
    with session_of(options) as session:
        lives = {"lifetime": options.lifetime, "max_rounds": options.max_rounds}
        return survey(session, budget, options.method, **lives, **what_to_run(options))
