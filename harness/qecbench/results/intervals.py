"""Confidence intervals."""


def wilson(errors: int, shots: int) -> tuple[float, float]:
    """The 95% Wilson interval of a rate."""
    from scipy.stats import binomtest

    low, high = binomtest(errors, shots).proportion_ci(0.95, method="wilson")
    return float(low), float(high)
