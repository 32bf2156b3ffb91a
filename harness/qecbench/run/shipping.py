"""Sending a decoder to another machine, which has neither the user's files nor our word for it."""

import socket
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from qecbench.errors import InputError
from qecbench.plugins.fingerprint import class_fingerprint, files_of, is_installed, library_version
from qecbench.run.contender import Contender
from qecbench.text_files import read_bytes


class Shipped:
    """Pickles as the contender, with the files that its parameters name, and its version."""

    def __init__(self, contender: Contender) -> None:
        self._contender = contender

    def __reduce__(self) -> tuple[Any, ...]:
        decoder = self._contender.decoder
        files = {key: (path.name, read_bytes(path)) for key, path in files_of(decoder).items()}
        return _arrive, (self._contender, files, _installed(decoder))


def _installed(decoder: Any) -> dict[str, str | None]:
    """The versions of what is not sent along."""
    found = {name: library_version(name) for name in getattr(decoder, "libraries", ())}
    found["version"] = str(getattr(decoder, "version", ""))
    return found | ({"source": class_fingerprint(type(decoder))} if is_installed(decoder) else {})


def _arrive(
    contender: Contender, files: dict[str, tuple[str, bytes]], expected: dict[str, str | None]
) -> Contender:
    here = _installed(contender.decoder)
    for name, version in expected.items():
        if here.get(name) != version:
            found = f"its {name} is {here.get(name)}, not {version}"
            raise InputError(f"the worker on {socket.gethostname()} is refused: {found}")
    paths = {key: Path(tempfile.mkdtemp(), name) for key, (name, _) in files.items()}
    for key, path in paths.items():
        path.write_bytes(files[key][1])
    return replace(contender, decoder=replace(contender.decoder, **paths)) if paths else contender
