"""One shot's correction in a form whose weight is quick to change.

`costs` has a row of 16 for each fault: the prior LLR of each outcome, as a whole number so that
ties are exact. One more row, of zeros, serves the erased faults. A *guess* holds, for each fault,
the place of its outcome in `costs`. A *flip* is `16 * fault + the bits to change`.
"""

import numpy as np

from ..bp._types import I32, U8, U32

UNIT = 1024  # the cost of an LLR of 1


def clear_guess(guess: "U32", erasures: "U8", shot: int) -> None:
    """No fault at all. `erasures` may have no rows."""
    faults = len(guess)
    for fault in range(faults):
        guess[fault] = np.uint32(16 * fault)
    if len(erasures):
        for fault in range(faults):
            guess[fault] += np.uint32(16 * (faults - fault) * int(erasures[shot, fault]))


def read_guess(guess: "U32", bit_flips: "U32", correction: "U8") -> None:
    """Add a correction to a guess. `bit_flips` holds the flip of each bit."""
    for bit in range(len(bit_flips)):
        flip = int(bit_flips[bit])
        guess[flip >> 4] ^= np.uint32((flip & 15) * int(correction[bit]))


def write_guess(guess: "U32", bit_flips: "U32", correction: "U8") -> None:
    for bit in range(len(bit_flips)):
        flip = int(bit_flips[bit])
        correction[bit] = np.uint8(int(guess[flip >> 4]) & flip & 15 != 0)


def toggle(guess: "U32", flips: "U32", first: int, last: int) -> None:
    for i in range(first, last):
        guess[flips[i] >> 4] ^= np.uint32(flips[i] & 15)


def toggle_and_weigh(guess: "U32", costs: "I32", flips: "U32", count: int) -> int:
    """Make some flips, which may share faults, and return the weight that they add."""
    added = 0
    for i in range(count):
        flip = int(flips[i])
        old = int(guess[flip >> 4])
        new = old ^ (flip & 15)
        guess[flip >> 4] = np.uint32(new)
        added += int(costs[new]) - int(costs[old])
    return added
