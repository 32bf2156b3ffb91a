"""The statistics behind the verdicts, against known truths."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qecbench import InputError
from qecbench.claims import Published, estimates
from qecbench.claims.paper import Measured, judge

NUMBERS = st.integers(-5, 5)


@given(st.tuples(NUMBERS, NUMBERS).map(sorted), st.tuples(NUMBERS, NUMBERS).map(sorted))
def test_a_verdict_needs_every_value_of_the_interval(accepted, interval):
    inside = {accepted[0] <= x <= accepted[1] for x in range(interval[0], interval[1] + 1)}
    expected = "undecided" if len(inside) == 2 else "reproduced" if True in inside else "differs"
    assert judge(Published(accepted[0], *accepted), Measured(None, *interval)) == expected


@pytest.mark.parametrize("numbers", [(1, 2, 3), (math.nan, 0, 1), (math.inf, 0, math.inf)])
def test_a_published_value_is_within_its_own_range(numbers):
    with pytest.raises(InputError, match="within its range"):
        Published(*numbers)


def test_the_interval_of_a_mean_covers_it_though_the_repeats_are_skewed():
    found = map(estimates.mean, np.random.default_rng(0).gamma(2, 5, (2000, 8)).tolist())
    intervals = [(each.low, each.high) for each in found]
    assert min(low for low, _ in intervals) > 0
    assert 0.925 < np.mean([low <= 10 <= high for low, high in intervals]) < 0.975


@pytest.mark.parametrize("value", [0.0, 0.1, 100.0])
def test_repeats_that_agree_by_chance_decide_nothing(value):
    assert judge(Published.within(value, 1), estimates.mean([value] * 3)) == "undecided"


def test_a_mean_needs_repeats():
    with pytest.raises(InputError, match="repeats"):
        estimates.mean([3.0])


def test_the_interval_of_a_ratio_of_times_ignores_the_drift_that_both_share():
    rng, covered, widths = np.random.default_rng(1), [], []
    for _ in range(1000):
        times = rng.lognormal(0, 1, 5) * rng.lognormal(0, 0.05, (2, 5)) * [[3], [1]]
        found = estimates.time_ratio(*([SimpleNamespace(us_per_shot=t) for t in s] for s in times))
        covered.append(found.low <= 3 <= found.high)
        widths.append(found.high / found.low)
    assert 0.92 < np.mean(covered) < 0.98
    assert max(widths) < 1.6
