"""Confidence intervals, all at 95%."""

from statistics import NormalDist

_Z = NormalDist().inv_cdf(0.975)


def wilson(errors: int, shots: int) -> tuple[float, float]:
    """The Wilson interval of a rate. SciPy's takes longer than opening a large store."""
    centre = errors + _Z**2 / 2
    half = _Z * (errors * (shots - errors) / shots + _Z**2 / 4) ** 0.5
    low, high = (centre - half) / (shots + _Z**2), (centre + half) / (shots + _Z**2)
    return low if errors else 0.0, high if errors < shots else 1.0


def poisson(events: int, exposure: int) -> tuple[float, float]:
    """The exact (Garwood) interval of a rate of events."""
    from scipy.special import gammaincinv

    low = float(gammaincinv(events, 0.025)) if events else 0.0
    return low / exposure, min(float(gammaincinv(events + 1, 0.975)) / exposure, 1.0)
