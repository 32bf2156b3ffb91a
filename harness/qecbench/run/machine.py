"""What a run records about where it ran."""

import datetime
import platform
import re
import shlex
import sys
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from qecbench.plugins.fingerprint import library_version
from qecbench.plugins.registry import Registry

LIBRARIES = ("qecbench", "numpy", "scipy", "stim", "pymatching", "ldpc")


@cache
def machine() -> str:
    """The CPU, and whatever else the plugins say that times depend on."""
    notes = []
    with warnings.catch_warnings(action="ignore"), suppress(Exception):  # all said elsewhere
        notes = Registry().machine_notes()
    return ", ".join([_cpu(), *notes])


def _cpu() -> str:
    with suppress(OSError):
        text = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
        facts = dict(re.findall(r"^(.+?)\s*: (.+)$", text, re.M))
        if name := facts.get("model name"):
            # Virtual machines often give CPUs of different generations one name.
            return f"{name.strip()} (family {facts.get('cpu family')} model {facts.get('model')})"
    return platform.processor() or platform.machine()


def versions() -> dict[str, str | None]:
    return {"python": platform.python_version()} | {n: library_version(n) for n in LIBRARIES}


def provenance(command: list[str] | None) -> dict[str, Any]:
    """`command` is the words after `bench`, or None for a call from Python."""
    return {
        "command": shlex.join(["python", *sys.argv] if command is None else ["bench", *command]),
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "versions": versions(),
        "machine": machine(),
    }
