"""Options that several commands share."""

import argparse
from pathlib import Path
from typing import Any

from qecbench.limits import DEFAULT_SECONDS, DEFAULT_TIMEOUT, SHOT_CAP
from qecbench.plugins.parameters import whole_number
from qecbench.windows.choices import SLIDINGS

MANY: dict[str, Any] = {"nargs": "+", "action": "extend"}


def count(text: str) -> int:
    try:
        return whole_number(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number") from None


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def add_point_options(parser: argparse.ArgumentParser, noise: str = "depolarizing") -> Any:
    """--codes, --decoders, --noise, --p and --seed. Returns their group."""
    group = parser.add_argument_group("what to run")
    add = group.add_argument
    add("--codes", **MANY, metavar="SPEC", help="such as toric or toric:4,6")
    add("--decoders", **MANY, metavar="SPEC", help="default: all")
    add("--noise", **MANY, metavar="SPEC", help=f"default: {noise}")
    add("--p", **MANY, help="error rates, or start:stop:count; default: the noise model's own")
    add("--seed", type=count, default=0, metavar="N", help="default: 0")
    return group


def add_telling_options(group: Any, window: str) -> None:
    """Those that change what decoders are told, and never the shots. `window` is its default."""
    add = group.add_argument
    add("--prior-p", metavar="P", help="tell the decoders this rate, not the true one")
    add(
        "--detectors",
        type=str.lower,
        choices=("all", "basis"),
        help="on circuits, for the decoders whose specs do not say",
    )
    add("--window", type=count, metavar="ROUNDS", help=f"decoded at a time; default: {window}")
    add(
        "--sliding",
        type=str.lower,
        choices=SLIDINGS,
        help="move on by a whole window, by half, or to the first error left; default: adaptive",
    )


def add_budget_options(parser: argparse.ArgumentParser) -> Any:
    """The options that `running.budget_of` reads. Returns their group."""
    group = parser.add_argument_group("how much to run")
    add = group.add_argument
    add("--shots", type=count, metavar="N", help="exactly N shots; with --max-errors, at most N")
    add(
        "--max-errors",
        type=count,
        metavar="N",
        help=f"stop a result soon after N errors, or at {SHOT_CAP:,} shots without --shots",
    )
    add(
        "--max-seconds",
        type=number,
        metavar="S",
        help=f"stop a result after S seconds of decoding; default: {DEFAULT_SECONDS} without "
        "--shots, and inf with it",
    )
    add(
        "--score",
        type=str.lower,
        choices=("full", "observables"),
        default="full",
        help="observables: do not count a correction that misses the detectors as a failure",
    )
    add("--chunk", type=count, metavar="I", help="run only this chunk, to reproduce a failure")
    return group


def add_session_options(parser: argparse.ArgumentParser, *, shard: bool = True) -> Any:
    """The options that `running.session_of` reads. Returns their group."""
    group = parser.add_argument_group("where to run it")
    add = group.add_argument
    add("--workers", type=count, metavar="N", help="default: one for each core")
    add("--store", type=Path, metavar="FILE", help="keep each chunk here, and resume from it")
    parser.set_defaults(shard=None)
    if shard:
        add("--shard", metavar="i/N", help="run one of N shares; `bench merge` joins their stores")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add(
        "--timeout",
        type=number,
        metavar="SECONDS",
        help=f"fail a decoder that takes longer over one chunk; default: {DEFAULT_TIMEOUT}",
    )
    add(
        "--max-memory",
        type=number,
        metavar="GB",
        help="fail a decoder whose worker takes more; default: its share of the machine's",
    )
    add_plugin_option(group)
    return group


def add_plugin_option(parser: Any) -> None:
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE.py",
        help="load a plugin that is not installed; may be repeated",
    )
