import numpy as np
import pytest

from helpers import code, experiment, sample


@pytest.mark.parametrize(
    ("noise", "px", "py", "pz"),
    [
        ("depolarizing", 0.04, 0.04, 0.04),
        ("bit-flip", 0.12, 0, 0),
        ("biased", 0.02, 0.02, 0.08),
        ("biased:eta=0.5", 0.04, 0.04, 0.04),
        ("biased:0", 0.06, 0.06, 0),
    ],
)
def test_checks_fire_as_often_as_the_channel_says(noise, px, py, pz):
    made = experiment("toric:4", 0.12, noise)
    assert np.allclose(made.problem.priors, [0.88, px, pz, py])
    shots, _ = sample(made, 40_000)
    is_x_check = code("toric:4").checks[:, :32].sum(axis=1) > 0
    expected = (1 - (1 - 2 * np.where(is_x_check, pz + py, px + py)) ** 4) / 2
    margin = 4.5 * np.sqrt(expected * (1 - expected) / len(shots))
    assert (abs(shots.detectors.mean(axis=0) - expected) <= margin).all()
