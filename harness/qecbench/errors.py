"""The exceptions and warnings that users and plugins meet."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qecbench.results.row import Row


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause."""


class Unsupported(Exception):
    """Raised by `compile` for a problem that the decoder cannot represent: it is skipped."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `rows` holds the results so far."""

    def __init__(self, rows: list[Row]) -> None:
        super().__init__()
        self.rows = rows


class StoreError(InputError):
    """A store cannot be opened or written. If a run was under way, `rows` holds its results."""

    rows: list[Row] | None = None


class PluginWarning(UserWarning):
    """A plugin could not be loaded, and was left out."""


def unknown(what: str, given: str, choices: Iterable[str]) -> InputError:
    """The error for a wrong name, with the near choices, or all of them if none is near."""
    names = list(choices)
    near = difflib.get_close_matches(given.lower(), names, n=3)
    if near:
        return InputError(f"unknown {what} {given!r}; did you mean {' or '.join(near)}?")
    return InputError(f"unknown {what} {given!r}; choose from: {', '.join(names) or '(none)'}")


def describe(error: BaseException) -> str:
    """An exception in one line."""
    text = " ".join(str(error).split())
    if isinstance(error, InputError | Unsupported):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
