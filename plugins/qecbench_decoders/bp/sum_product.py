"""The sum-product check rule (Chen et al., equations 6 and 7), with no exp or log on the edges.

A variable's message with LLR L is stored as sign(L) * (1 - tanh(|L| / 2)), twice the chance of its
less likely value, which float32 holds accurately however large L is. A check's message Δ is
stored as the likelihood ratio exp(Δ), so a variable multiplies its messages and takes one log.
"""

import numpy as np

from ..bp._types import F32, Real, Rule
from ..bp.rows import LLR_MAX, REACH, at_least, at_most, bits_of, exp, log, with_sign

LEAST_DOUBT = 2 * float(np.exp(-LLR_MAX))


def combine_doubts(a: "Real", b: "Real") -> "Real":
    return a + b * (np.float32(1) - a)


def emit_ratio(magnitude: "Real", sign: "Real", _gain: "Real") -> "Real":
    doubt = at_least(magnitude, np.float32(LEAST_DOUBT))
    trust = np.float32(2) - doubt
    negative = sign < np.int32(0)
    return (doubt if negative else trust) / (trust if negative else doubt)


def total_of_ratios(a: "Real", b: "Real", c: "Real") -> "Real":
    return log(a * b * c)


def doubt_of(even: "Real", odd: "Real", most: "Real") -> "Real":
    """The message for a bit whose two values have these weights."""
    half = (even + odd) * np.float32(0.5)
    least = at_least(at_most(even, odd), half * np.float32(LEAST_DOUBT))
    return with_sign(at_most(least / half, most), bits_of(even - odd))


def send_doubt(
    edge: "F32", even: "F32", odd: "F32", also_odd: "F32", weakest: "F32", w: int
) -> None:
    # omp simd
    for k in range(8 * w):
        edge[k] = doubt_of(np.float32(1) + even[k], (odd[k] + also_odd[k]) * edge[k], weakest[k])


def send_two_doubts(
    a: "F32", b: "F32", even: "F32", odd: "F32", also_odd: "F32", weakest: "F32", w: int
) -> None:
    # omp simd
    for k in range(8 * w):
        commute = np.float32(1) + even[k]
        anticommute = odd[k] + also_odd[k]
        a[k] = doubt_of(commute, anticommute * a[k], weakest[k])
        b[k] = doubt_of(commute, anticommute * b[k], weakest[k])


def send_qubit_doubts(
    edges: "F32", first: int, last: int, even: "F32", odd: "F32", also_odd: "F32",
    weakest: "F32", _spare: "F32", w: int,
) -> None:  # fmt: skip
    for e in range(first, last - 1, 2):
        send_two_doubts(edges[e], edges[e + 1], even, odd, also_odd, weakest, w)
    if (last - first) & 1:
        send_doubt(edges[last - 1], even, odd, also_odd, weakest, w)


def weigh_bit(out: "F32", belief: "F32", w: int) -> None:
    # omp simd
    for k in range(8 * w):
        out[k] = exp(-with_sign(at_most(abs(belief[k]), np.float32(REACH)), bits_of(belief[k])))


def send_bit_doubt(edge: "F32", odd: "F32", weakest: "F32", w: int) -> None:
    # omp simd
    for k in range(8 * w):
        edge[k] = doubt_of(np.float32(1), odd[k] * edge[k], weakest[k])


def send_two_bit_doubts(a: "F32", b: "F32", odd: "F32", weakest: "F32", w: int) -> None:
    # omp simd
    for k in range(8 * w):
        a[k] = doubt_of(np.float32(1), odd[k] * a[k], weakest[k])
        b[k] = doubt_of(np.float32(1), odd[k] * b[k], weakest[k])


def send_bit_doubts(
    edges: "F32", first: int, last: int, belief: "F32", weakest: "F32", spare: "F32", w: int
) -> None:
    weigh_bit(spare, belief, w)
    for e in range(first, last - 1, 2):
        send_two_bit_doubts(edges[e], edges[e + 1], spare, weakest, w)
    if (last - first) & 1:
        send_bit_doubt(edges[last - 1], spare, weakest, w)


def sum_product() -> "Rule":
    """The rule's parts, in the order that `layout.py` gives."""
    return (
        combine_doubts, emit_ratio, total_of_ratios, send_bit_doubts, send_qubit_doubts,
        np.float32(1e-20),
    )  # fmt: skip
