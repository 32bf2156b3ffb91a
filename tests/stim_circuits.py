"""Circuits that other people made."""

import os
from pathlib import Path

import pytest
import stim

from helpers import ROOT

SHARED = Path(os.environ.get("QECBENCH_DATA", ROOT.parent / "shared" / "data"))


def surface_circuit(p, distance=3):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=distance,
        rounds=distance,
        after_clifford_depolarization=p,
        before_measure_flip_probability=p,
    )


def published(name):
    """The path of one of relay-bp's test circuits. They are not in this repository."""
    path = SHARED / "circuits" / f"{name}.stim"
    if not path.is_file():
        pytest.skip(f"{path} is absent")
    return path
