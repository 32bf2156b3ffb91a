"""`bench floor`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from qecbench.cli.findings import Findings, add_options, load_weights, store_to_read, what_to_run
from qecbench.cli.running import session_of
from qecbench.cli.stored import filtered
from qecbench.errors import InputError, Interrupted, StoreError
from qecbench.limits import FLOOR_BUDGET

if TYPE_CHECKING:
    from qecbench.results.result import Result

EXAMPLES = """examples:
  bench floor --codes toric:6 --p 0.0001 0.001 --decoders mwpm bposd --plot floor.png
  bench floor --circuits memory.stim --decoders mwpm --store results.db
  bench floor results.db"""


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "floor",
        help="estimate rates that are too low to sample",
        description="Estimate low failure rates by decoding errors of one weight at a time.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=run)
    shots, errors, seconds = FLOOR_BUDGET
    add_options(
        parser,
        window="all rounds at once",
        shots=f"decode at most N errors for one estimate; default: {shots:,}",
        max_errors="stop when the interval is as narrow as N failures would make it; "
        f"default: {errors:,} without --shots",
        max_seconds=f"or after S seconds of decoding; default: {seconds} without --shots",
    )


def run(options: argparse.Namespace) -> int:
    from qecbench.strata.api import floor_budget, measure_weights
    from qecbench.strata.estimate import floors_of

    store = store_to_read(options)
    findings = Findings(options, "floor")
    if store is not None:
        found = floors_of(filtered(load_weights(store), options))
        if not (found := [each for each in found if options.score in (None, each.score)]):
            raise InputError(f"{store} holds no floor: `bench floor --store` puts them there")
        return findings.write(found)
    limits = options.shots, options.max_errors, options.score or "full", options.max_seconds
    budget = floor_budget(*limits)
    results: dict[str, Result] = {}
    try:
        with session_of(options) as session:
            measure_weights(session, budget, results, **what_to_run(options))
    except (Interrupted, StoreError):
        if results:
            findings.write(floors_of(results.values()))
        raise
    return findings.write(floors_of(results.values()))
