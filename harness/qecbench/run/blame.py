"""Running a plugin's code in the coordinator."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

from qecbench.errors import InputError, describe


@contextmanager
def blamed(what: str) -> Iterator[None]:
    """What the code inside prints goes to standard error, and what it raises is named."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except Exception as error:
        text = describe(error)
        raise InputError(text if text.startswith(what) else f"{what}: {text}") from error
