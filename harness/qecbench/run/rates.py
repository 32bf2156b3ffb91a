"""Reading error rates: numbers, lists of them, and `start:stop:count`."""

import numbers
from typing import Any

import numpy as np

from qecbench.errors import InputError
from qecbench.limits import MAX_SWEEP
from qecbench.plugins.parameters import whole_number

DEFAULT_RATES = (0.05, 0.1)


def rates_for(noise: Any) -> list[float]:
    """The rates to run when none is given."""
    return read_rates(getattr(noise, "rates", DEFAULT_RATES))


def read_rates(given: Any) -> list[float]:
    """The rates that a number, a text or a sequence of either stands for, without repeats."""
    rates: list[float] = []
    for item in [given] if isinstance(given, str) or not np.iterable(given) else given:
        if isinstance(item, str):
            rates += [rate for word in item.replace(",", " ").split() for rate in _word(word)]
        else:
            rates.append(probability(item, "p"))
    if not rates:
        raise InputError("no rate p was given")
    return list(dict.fromkeys(rates))


def probability(given: Any, what: str) -> float:
    try:
        value = float(given) if isinstance(given, str | numbers.Real) else None
    except ValueError:
        value = None
    if value is None or isinstance(given, bool) or not 0 <= value <= 1:
        raise InputError(f"{what} must be a probability from 0 to 1, not {given!r}")
    # Twelve digits, so that 0.1 + 0.2 and 0.3 are one point, with one set of shots.
    return abs(float(f"{value:.12g}"))


def _word(word: str) -> list[float]:
    if ":" not in word:
        return [probability(word, "p")]
    try:
        start, stop, text = word.split(":")
        count = whole_number(text)
    except ValueError:
        raise InputError(f"a range of p is start:stop:count, not {word!r}") from None
    if not 2 <= count <= MAX_SWEEP:
        raise InputError(f"the count in {word!r} must be from 2 to {MAX_SWEEP:,}")
    ends = probability(start, "p"), probability(stop, "p")
    return [probability(rate, "p") for rate in np.linspace(*ends, count)]
