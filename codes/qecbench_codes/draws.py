"""Randomness for seeded constructions."""

import random
from collections.abc import Iterable


def shuffled(items: Iterable[int], rng: random.Random) -> list[int]:
    """Only `random()` is promised to stay the same across Python versions, and a code must."""
    return sorted(items, key=lambda _: rng.random())
