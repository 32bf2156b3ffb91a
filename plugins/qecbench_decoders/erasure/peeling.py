"""Peeling one shot's erasures: a check with one unknown bit gives that bit.

Each check has one word. From the top: the XOR of the indices of its unknown bits, which names the
last of them; their number; and, in bit 0, the parity that they must have.
"""

import numpy as np

from ..bp._types import I64, U8, U32

ONE_UNKNOWN = 2
COUNT = 0xFFFFFFFE


def list_erased(erasures: "U8", bit_faults: "U32", bits: "U32", erased: "U32") -> int:
    """The erased ones among `bits`, in order. `erased` needs room for one more than there are."""
    count = 0
    for i in range(len(bits)):
        erased[count] = bits[i]
        count += int(erasures[bit_faults[i]])
    return count


def begin(
    starts: "U32", checks: "U32", detectors: "U8", erased: "U32", count: int, words: "I64",
    unknown: "U8",
) -> None:  # fmt: skip
    for c in range(len(words)):
        words[c] = detectors[c]
    for i in range(count):
        bit = int(erased[i])
        unknown[bit] = 1
        for e in range(int(starts[bit]), int(starts[bit + 1])):
            words[checks[e]] = int((words[checks[e]] ^ (bit << 32)) + ONE_UNKNOWN)


def settle(
    starts: "U32", checks: "U32", bit: int, value: int, words: "I64", unknown: "U8",
    correction: "U8",
) -> None:  # fmt: skip
    unknown[bit] = 0
    correction[bit] = np.uint8(value)
    for e in range(int(starts[bit]), int(starts[bit + 1])):
        words[checks[e]] = int((words[checks[e]] ^ (bit << 32) ^ value) - ONE_UNKNOWN)


def peel(starts: "U32", checks: "U32", words: "I64", unknown: "U8", correction: "U8") -> int:
    """One pass over the checks, each of which sees the bits settled before it. Returns how many."""
    settled = 0
    for c in range(len(words)):
        word = int(words[c])
        if word & COUNT == ONE_UNKNOWN:
            settle(starts, checks, word >> 32, word & 1, words, unknown, correction)
            settled += 1
    return settled


def satisfied(words: "I64") -> bool:
    """Whether the settled bits give the syndrome."""
    odd = 0
    for c in range(len(words)):
        odd |= words[c]
    return odd & 1 == 0
