"""Recorded shots: the detectors, and the observables that truly flipped."""

import os
import warnings
from typing import Any

import numpy as np

from qecbench.circuits.shot_file import ShotFile, unpacked
from qecbench.errors import InputError
from qecbench.model.matrices import Bits
from qecbench.model.shots import Shots
from qecbench.results.result import digest_of

# The last detectors are taken to be missing if they never fire, though their share is this many.
SUSPICIOUS_SILENCE = 100
# Empty shots at the end are taken to be stray lines if the rest make them less likely than this.
SUSPICIOUS_CHANCE = 1e-3


class Recording:
    """The same path twice is one file, with the observables after the detectors in each shot.

    A pickled copy leaves the files behind: it can `open` what the original has `read`.
    """

    def __init__(self, paths: tuple[Any, Any], detectors: int, observables: int) -> None:
        if not all(isinstance(path, str | os.PathLike) for path in paths):
            raise InputError(
                "a recording needs two paths, --detections and --observables; give the same for "
                "both if each shot's observables are appended to its detectors"
            )
        self.names = tuple(map(os.fspath, paths))
        self._detectors, self._observables = detectors, observables
        if os.path.realpath(paths[0]) == os.path.realpath(paths[1]):
            self._files = [ShotFile(paths[0], detectors=detectors, observables=observables)]
        else:
            self._files = [
                ShotFile(paths[0], detectors=detectors),
                ShotFile(paths[1], observables=observables),
            ]
        first, last = self._files[0], self._files[-1]
        if first.shots != last.shots:
            raise InputError(
                f"the numbers of shots differ: {first.name} has {first.shots:,} and {last.name} "
                f"has {last.shots:,}{_hint(first.form, last.form)}"
            )
        self.shots = first.shots
        self.digest = digest_of(*(file.digest for file in self._files))
        # The sparse formats state no width, so shots that are too narrow show only in this way.
        used = int(np.flatnonzero(first.fired[:detectors]).max(initial=-1)) + 1
        if first.ones * (detectors - used) > SUSPICIOUS_SILENCE * detectors:
            message = f"{first.name}: no detector from D{used} on ever fires, of {detectors:,}"
            warnings.warn(f"{message}; is it a recording of this circuit?", stacklevel=2)
        # One file of dets or hits would look the same if it had never been given its observables.
        if first is last and first.ones > SUSPICIOUS_SILENCE and not first.fired[detectors:].any():
            warnings.warn(f"{first.name}: no observable ever flips; has it any?", stacklevel=2)
        # Blank lines that an editor added at the end would count as shots that cannot fail.
        if first.form == last.form == "hits" and _ends_too_quietly(first):
            message = f"{first.name} ends in blank lines, which count as shots{_hint('hits')}"
            warnings.warn(message, stacklevel=2)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_files": []}

    def read(self, first: int, count: int) -> list[Bits]:
        return [file.packed(first, count) for file in self._files]

    def open(self, rows: list[Bits]) -> tuple[Shots, Bits]:
        """The shots and their true observables."""
        detectors, observables = self._detectors, self._observables
        if len(rows) == 2:
            return Shots(unpacked(rows[0], detectors)), unpacked(rows[1], observables)
        bits = unpacked(rows[0], detectors + observables)
        return Shots(bits[:, :detectors]), bits[:, detectors:]


def _hint(*forms: str) -> str:
    """How a file's shots were counted, where that may be a surprise."""
    if "hits" in forms:
        return " (in hits, every line is a shot, and a blank one is a shot with no hits)"
    return " (b8 states no width: is it the circuit's?)" if "b8" in forms else ""


def _ends_too_quietly(file: ShotFile) -> bool:
    share = (file.empty - file.empty_tail + 1) / (file.shots - file.empty_tail + 1)
    return share**file.empty_tail < SUSPICIOUS_CHANCE
