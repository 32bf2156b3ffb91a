"""Two rates compared: their ratio, its 95% interval, and an exact test of whether they differ."""

import math
from typing import NamedTuple

from scipy.special import betainc

LEVEL = 0.05
Z = 1.959963984540054


class Ratio(NamedTuple):
    """The first rate over the second. None stands for a value that is undefined or unbounded."""

    value: float | None
    low: float
    high: float | None
    p_value: float


def paired_ratio(both: int, only_first: int, only_second: int) -> Ratio:
    """From the shared shots on which both failed, and those on which only one did.

    The test is McNemar's exact one, and the interval is Bonett and Price's hybrid of Wilson's.
    """
    first, second, either = both + only_first, both + only_second, both + only_first + only_second
    if not either:
        return Ratio(None, 0, None, 1)
    together = math.sqrt((only_first + only_second + 2) / ((first + 1) * (second + 1)))
    apart = sum(math.sqrt(1 / (count + 1) - 1 / (either + 2)) for count in (first, second))
    z = Z * together / apart
    (low, high), (least, most) = _wilson(first, either, z), _wilson(second, either, z)
    p_value = sign_test(only_first, only_second)
    return _ratio(first, second, low / most, high / least if second else None, p_value)


def unpaired_ratio(first: int, first_trials: int, second: int, second_trials: int) -> Ratio:
    """From independent counts, by how their total is split.

    That is exact for Poisson counts, and errs on the wide side where rates are high.
    """
    if not first + second:
        return Ratio(None, 0, None, 1)
    scale = second_trials / first_trials
    low, high = _wilson(first, first + second, Z)
    p_value = sign_test(first, second, 1 / (1 + scale))
    most = scale * high / (1 - high) if second else None
    return _ratio(scale * first, second, scale * low / (1 - low), most, p_value)


def sign_test(first: int, second: int, share: float = 0.5) -> float:
    """The two-sided exact p-value of a split, if each event is the first's with chance `share`."""
    as_many = betainc(first, second + 1, share) if first else 1
    as_few = betainc(second, first + 1, 1 - share) if second else 1
    return min(1.0, 2 * float(min(as_many, as_few)))


def _ratio(first: float, second: int, low: float, high: float | None, p_value: float) -> Ratio:
    if p_value > LEVEL:  # the interval is approximate, and must not claim more than the exact test
        low, high = min(low, 1.0), None if high is None else max(high, 1.0)
    return Ratio(first / second if second else None, low, high, p_value)


def _wilson(count: int, total: int, z: float) -> tuple[float, float]:
    centre, scale = count + z * z / 2, total + z * z
    spread = z * math.sqrt(count * (total - count) / total + z * z / 4)
    return (centre - spread) / scale if count else 0.0, (centre + spread) / scale
