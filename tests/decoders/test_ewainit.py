"""The figures that Chen et al.'s decoders are known to give."""

import numpy as np
import pytest

import qecbench
from helpers import agrees, compiled
from qecbench import Problem, Shots


def on_trapping_set(spec):
    """The iterations needed on the four qubits and four checks of Figure 2, or None."""
    ring = np.eye(4, dtype=int) + np.roll(np.eye(4, dtype=int), 1, axis=1)
    problem = Problem(
        widths=[2] * 4,
        priors=[[0.99, 0.01 / 3, 0.01 / 3, 0.01 / 3]] * 4,
        detector_matrix=np.kron(ring, [1, 0]),
        observable_matrix=np.zeros((0, 8)),
    )
    answer = compiled(f"{spec},iterations=50", problem)(Shots(np.array([[1, 0, 1, 0]], np.uint8)))
    return answer.iterations[0] if answer.converged[0] else None


@pytest.mark.parametrize(
    ("spec", "iterations"),
    [
        ("bp4:schedule=parallel", None),
        ("bp4:schedule=serial", None),
        ("mbp4:alpha=0.5,schedule=parallel", None),
        ("mbp4:alpha=0.5,schedule=serial", 2),
        ("bp-ots:period=9,schedule=parallel", 11),
        ("bp-ots:period=9,schedule=serial", 11),
        ("ewainit:alpha=0.5,schedule=parallel", None),
        ("ewainit:alpha=0.5,schedule=serial", 2),
        ("adagrad:schedule=serial", 2),
        ("momentum:alpha=0.6,schedule=serial", 2),
        # The paper has 12 and 2 here, but no parallel rule can break this symmetry.
        ("adagrad:schedule=parallel", None),
        ("momentum:alpha=0.5,schedule=parallel", None),
    ],
)
def test_table_1(variant, spec, iterations):
    assert on_trapping_set(spec) == iterations


# Rates from independent implementations, taken as resting on 10,000 shots each.
REFERENCE = {
    ("toric:4,6,8", 0.05): {
        "bp4": (0.074, 0.111, 0.160),
        "ewainit": (0.0395, 0.0084, 0.0016),
        "ewainit:schedule=serial": (0.0215, 0.0030, 0.0017),
        "mwpm": (0.0605, 0.0195, 0.0058),
    },
    ("toric:6,8", 0.1): {"ambp4": (0.065, 0.035), "mwpm": (0.169, 0.118)},
    ("toric:8", 0.1): {"ewainit": (0.056,), "mwpm:correlated=true": (0.061,)},
    ("planar:7", 0.02): {"ewainit": (4e-4,), "bp4": (2.4e-2,)},
    ("planar:7", 0.05): {"ewainit": (7.5e-3,), "mwpm": (4.9e-3,)},
}


@pytest.mark.parametrize(("codes", "p"), REFERENCE)
def test_reference_rates(codes, p):
    expected = REFERENCE[codes, p]
    rows = qecbench.compare(codes, list(expected), p=p, shots=100_000, max_errors=1000)
    for decoder, rates in expected.items():
        found = [row for row in rows if row.decoder == decoder]
        for row, rate in zip(found, rates, strict=True):
            assert agrees(row, rate, 10_000), (row.code, decoder, row.ler)
