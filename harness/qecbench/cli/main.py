"""The entry point: subcommands, exit codes, and how errors and warnings look."""

import argparse
import importlib.metadata
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

from qecbench.cli import (
    campaign,
    check,
    circuit,
    compare,
    floor,
    lifetime,
    listing,
    merge,
    new_plugin,
    report,
    reproduce,
    sample,
    show,
    threshold,
)
from qecbench.display.text import printable
from qecbench.errors import InputError, unknown

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141
TERMINATED = 143


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could become ambiguous with the next new flag.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Name a misspelled flag and its near choices, ahead of anything that it leaves missing."""
        flags = self._option_string_actions
        if self.get_default("run") is not None:
            for flag in (word.partition("=")[0] for word in args if word.startswith("--")):
                if flag not in flags and flag != "--":
                    raise unknown("option", flag, flags)
        return super().parse_known_args(args, namespace)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = Parser(prog="bench", description="Benchmark quantum error-correction decoders.")
    version = f"qecbench {importlib.metadata.version('qecbench')}"
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in (
        compare,
        lifetime,
        threshold,
        floor,
        reproduce,
        campaign,
        show,
        report,
        merge,
        circuit,
        sample,
        listing,
        new_plugin,
        check,
    ):
        command.add_to(commands)
    return dispatch(parser, arguments)


def dispatch(parser: Parser, arguments: Sequence[str] | None) -> int:
    """Run the subcommand that the arguments name, and return the exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a plain terminal must not lose a run's results
    terminated = threading.Event()
    try:
        with warnings.catch_warnings(), _stopping_on_sigterm(terminated):
            warnings.showwarning = _show_warning
            options = parser.parse_args(arguments)
            options.command = list(sys.argv[1:] if arguments is None else arguments)
            if not hasattr(options, "run"):
                parser.print_help()
                return 0
            status: int = options.run(options)
            sys.stdout.flush()
            return status
    except InputError as error:
        print(f"bench: error: {printable(str(error))}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("bench: interrupted", file=sys.stderr)
        return TERMINATED if terminated.is_set() else INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE


@contextmanager
def _stopping_on_sigterm(terminated: threading.Event) -> Iterator[None]:
    """Treat it as Ctrl-C: a batch system sends it at a job's time limit."""

    def stop(*_: object) -> None:
        terminated.set()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # `timeout` sends it twice
        raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _show_warning(message: Warning | str, *_where: Any, **_more: Any) -> None:
    print(f"bench: warning: {printable(str(message))}", file=sys.stderr)
