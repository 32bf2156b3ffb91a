"""The difference of two solutions, in pieces that can each be added to either on its own.

No check sees the difference. So if its bits are grouped by the checks that they share, no check
sees any one group. Guesses and flips are as in `bp/guesses.py`.
"""

import numpy as np

from ..bp._types import I64, U32, Graph

# graph: that of `bp/osd_kernel.py`, and one more
STARTS = 0
CHECKS = 1
BIT_FLIPS = 2
BIT_START = 3  # [faults + 1]

# work: uint32 vectors
BITS = 0  # [bits] those that differ
PARENT = 1  # [bits] a forest over the places in BITS
FOLLOWER = 2  # [bits] each tree as a list, which starts at its root and ends in NONE
FLIPS = 3  # [bits] the piece in hand
SEEN_BY = 4  # [checks] a place in BITS that flips the check; NONE between calls
NONE = 0xFFFFFFFF


def list_differing(a: "U32", b: "U32", bit_start: "U32", bits: "U32") -> int:
    count = 0
    for fault in range(len(a)):
        pattern = int(a[fault] ^ b[fault])
        bit = int(bit_start[fault])
        while pattern:
            bits[count] = bit
            count += pattern & 1
            pattern >>= 1
            bit += 1
    return count


def root_of(parent: "U32", place: int) -> int:
    at = place
    while parent[at] != at:
        parent[at] = np.uint32(parent[parent[at]])
        at = int(parent[at])
    return at


def join(parent: "U32", i: int, j: int) -> None:
    """A tree's root is its first place."""
    a = int(root_of(parent, i))
    b = int(root_of(parent, j))
    parent[max(a, b)] = min(a, b)


def split(graph: "Graph", work: "Graph", a: "U32", b: "U32", whole_faults: bool) -> int:
    """Build the forest of the bits that differ, and return how many they are.

    With `whole_faults` no two pieces share a fault, so that their weights add.
    """
    count = int(list_differing(a, b, graph[BIT_START], work[BITS]))
    last_fault = -1
    for i in range(count):
        bit = int(work[BITS][i])
        work[PARENT][i] = i
        work[FOLLOWER][i] = NONE
        fault = int(graph[BIT_FLIPS][bit]) >> 4
        if whole_faults and fault == last_fault:
            join(work[PARENT], i, i - 1)
        last_fault = fault
        for e in range(int(graph[STARTS][bit]), int(graph[STARTS][bit + 1])):
            other = int(work[SEEN_BY][graph[CHECKS][e]])
            work[SEEN_BY][graph[CHECKS][e]] = i
            if other != NONE:
                join(work[PARENT], i, other)
    for i in range(count):
        bit = int(work[BITS][i])
        for e in range(int(graph[STARTS][bit]), int(graph[STARTS][bit + 1])):
            work[SEEN_BY][graph[CHECKS][e]] = NONE
        root = int(root_of(work[PARENT], i))
        if root != i:
            work[FOLLOWER][i] = np.uint32(work[FOLLOWER][root])
            work[FOLLOWER][root] = i
    return count


def list_piece(graph: "Graph", work: "Graph", root: int) -> int:
    """List the flips of a piece, and return how many."""
    count = 0
    place = root
    while place != NONE:
        work[FLIPS][count] = np.uint32(graph[BIT_FLIPS][work[BITS][place]])
        count += 1
        place = int(work[FOLLOWER][place])
    return count


def class_of_piece(labels: "I64", work: "Graph", root: int) -> int:
    label = 0
    place = root
    while place != NONE:
        label ^= int(labels[work[BITS][place]])
        place = int(work[FOLLOWER][place])
    return label
