"""One iteration of min-sum with memory, in 16-bit integers, on 16 shots at once.

A row of 16 lanes is one AVX2 vector. The faults are read once, in order, and each edge keeps only
its fault's last message. A check keeps its two least magnitudes and its sign, from which any reply
follows, so the only array that is read out of order is small.
"""

import numpy as np

from ..bp._types import I16, U32, Real
from ..bp.rows import greater, lesser

WIDTH = 16

# A check is six rows end to end. It replies from the first three:
SECOND = 0  # the second least magnitude of the iteration before
BOTH = 16  # that, XOR the least
SIGN = 32  # negative if the syndrome bit and the signs have odd parity
# and collects the next iteration in the others:
NEW_LEAST = 48
NEW_SECOND = 64
NEW_PARITY = 80  # bit 15: the parity of the signs. Bit 0: that of the hard decisions.

# `lanes` is these rows end to end.
RUNNING = 0  # all ones, or 0 in the pass that opens a leg by sending the priors
KEEPING = 16  # all ones, or 0 to forget the posteriors of the shot before
GAMMA_MIDDLE = 32  # γ is in units of 2**-15
GAMMA_HALF_SPAN = 48
LEG_KEY = 64
LANE_BIT = 80  # 1 << lane
FAILING = 96  # bit 0: whether the hard decision leaves a check unsatisfied
TOTAL = 112  # scratch: the sum of a fault's replies
BELIEF = 128  # scratch: its posterior

# A fault is four numbers.
PRIOR = 0
ERASED = 1  # the mask of the lanes where it is
KEY = 2  # with OFFSET and a lane's LEG_KEY, it gives γ
OFFSET = 3

# limits
REPLY_MAX = 0
MEMORY_MAX = 1
ERASED_PRIOR = 2


def magnitude(x: "Real") -> "Real":
    return np.int16(abs(np.int32(x)))


def scaled(x: "Real", fraction: "Real") -> "Real":
    """x * fraction / 2**15, rounded, in the form that compiles to one instruction."""
    return np.int16(
        (((np.int32(x) * np.int32(fraction)) >> np.int32(14)) + np.int32(1)) >> np.int32(1)
    )


def reply_to(message: "Real", second: "Real", both: "Real", sign: "Real") -> "Real":
    """The least magnitude among a check's other edges, with their sign."""
    size = np.int16(lesser(magnitude(message), np.int16(second)) ^ both)
    negative = np.int16(np.int16(message ^ sign) >> np.int16(15))
    return np.int16(np.int16(size ^ negative) - negative)


def remember(lanes: "I16", excess: "I16", key: "Real", offset: "Real", most: "Real") -> None:
    """Begin a fault's total with γ (Q − Π), which makes its prior (1 − γ) Π + γ Q."""
    # omp simd
    for k in range(WIDTH):
        draw = np.int16(np.int16(key * lanes[LEG_KEY + k]) + offset)
        gamma = np.int16(lanes[GAMMA_MIDDLE + k] + scaled(draw, lanes[GAMMA_HALF_SPAN + k]))
        kept = scaled(excess[k], gamma)
        lanes[TOTAL + k] = greater(lesser(kept, np.int16(most)), np.int16(-most))


def receive(lanes: "I16", edge: "I16", check: "I16") -> None:
    # omp simd
    for k in range(WIDTH):
        reply = reply_to(edge[k], check[SECOND + k], check[BOTH + k], check[SIGN + k])
        edge[k] = reply
        lanes[TOTAL + k] = np.int16(lanes[TOTAL + k] + reply)


def receive_two(lanes: "I16", a: "I16", check_a: "I16", b: "I16", check_b: "I16") -> None:
    # omp simd
    for k in range(WIDTH):
        reply_a = reply_to(a[k], check_a[SECOND + k], check_a[BOTH + k], check_a[SIGN + k])
        reply_b = reply_to(b[k], check_b[SECOND + k], check_b[BOTH + k], check_b[SIGN + k])
        a[k] = reply_a
        b[k] = reply_b
        lanes[TOTAL + k] = np.int16(lanes[TOTAL + k] + np.int16(reply_a + reply_b))


def believe(lanes: "I16", excess: "I16", prior: "Real", erased: "Real", weak: "Real") -> None:
    # omp simd
    for k in range(WIDTH):
        total = np.int16(lanes[TOTAL + k] & lanes[RUNNING + k])
        waiting = np.int16(lanes[KEEPING + k] & np.int16(~lanes[RUNNING + k]))
        excess[k] = np.int16(total | np.int16(excess[k] & waiting))
        own = prior if np.int16(lanes[LANE_BIT + k] & erased) == np.int16(0) else weak
        lanes[BELIEF + k] = np.int16(own + total)


def send(lanes: "I16", edge: "I16", check: "I16") -> None:
    # omp simd
    for k in range(WIDTH):
        belief = np.int16(lanes[BELIEF + k])
        message = np.int16(belief - edge[k])
        size = magnitude(message)
        least = np.int16(check[NEW_LEAST + k])
        second = lesser(np.int16(check[NEW_SECOND + k]), greater(least, size))
        bits = np.int16(
            np.int16(message & np.int16(-0x8000)) | np.int16(np.uint16(belief) >> np.uint16(15))
        )
        parity = np.int16(check[NEW_PARITY + k] ^ bits)
        edge[k] = message
        check[NEW_LEAST + k] = lesser(least, size)
        check[NEW_SECOND + k] = second
        check[NEW_PARITY + k] = parity


def turn(lanes: "I16", check: "I16", syndrome: "Real", most: "Real") -> None:
    """Make what a check has collected into what it replies from. An opening leg hears nothing."""
    # omp simd
    for k in range(WIDTH):
        second = np.int16(check[NEW_SECOND + k] & lanes[RUNNING + k])
        check[SECOND + k] = second
        check[BOTH + k] = np.int16(second ^ np.int16(check[NEW_LEAST + k] & lanes[RUNNING + k]))
        check[SIGN + k] = check[NEW_PARITY + k]
        check[NEW_LEAST + k] = most
        check[NEW_SECOND + k] = most
        fired = np.int16(lanes[LANE_BIT + k] & syndrome) != np.int16(0)
        check[NEW_PARITY + k] = np.int16(-np.int16(fired))


def note_failing(lanes: "I16", check: "I16") -> None:
    # omp simd
    for k in range(WIDTH):
        lanes[FAILING + k] = np.int16(lanes[FAILING + k] | check[NEW_PARITY + k])


def visit_faults(
    starts: "U32", edge_checks: "U32", faults: "I16", limits: "I16", lanes: "I16", edges: "I16",
    checks: "I16", excess: "I16",
) -> None:  # fmt: skip
    """`excess` is each fault's Q − Π."""
    most = np.int16(limits[MEMORY_MAX])
    weak = np.int16(limits[ERASED_PRIOR])
    for j in range(len(faults)):
        first = int(starts[j])
        last = int(starts[j + 1])
        remember(lanes, excess[j], np.int16(faults[j, KEY]), np.int16(faults[j, OFFSET]), most)
        for e in range(first, last - 1, 2):
            receive_two(
                lanes, edges[e], checks[edge_checks[e]], edges[e + 1], checks[edge_checks[e + 1]]
            )
        if (last - first) & 1:
            receive(lanes, edges[last - 1], checks[edge_checks[last - 1]])
        believe(lanes, excess[j], np.int16(faults[j, PRIOR]), np.int16(faults[j, ERASED]), weak)
        for e in range(first, last):
            send(lanes, edges[e], checks[edge_checks[e]])


def turn_checks(syndrome: "I16", limits: "I16", lanes: "I16", checks: "I16") -> None:
    for c in range(len(checks)):
        turn(lanes, checks[c], np.int16(syndrome[c]), np.int16(limits[REPLY_MAX]))


def find_failing(lanes: "I16", checks: "I16") -> None:
    for k in range(WIDTH):
        lanes[FAILING + k] = 0
    for c in range(len(checks)):
        note_failing(lanes, checks[c])
