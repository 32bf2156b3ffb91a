"""The min-sum check rule (Cordova et al., equations 4 and 8). Messages are plain LLRs."""

import numpy as np

from ..bp._types import F32, Real, Rule
from ..bp.rows import LLR_MAX, REACH, at_least, at_most, bits_of, log, with_sign

LARGEST_RATIO = float(np.exp(REACH))


def emit_scaled(magnitude: "Real", sign: "Real", gain: "Real") -> "Real":
    return with_sign(gain * magnitude, sign)


def total_of_llrs(a: "Real", b: "Real", c: "Real") -> "Real":
    return a + b + c


def send_llr(edge: "F32", belief: "F32", weakest: "F32", w: int) -> None:
    # omp simd
    for k in range(8 * w):
        llr = belief[k] - edge[k]
        size = at_most(at_least(abs(llr), weakest[k]), np.float32(LLR_MAX))
        edge[k] = with_sign(size, bits_of(llr))


def send_bit_llrs(
    edges: "F32", first: int, last: int, belief: "F32", weakest: "F32", _spare: "F32", w: int
) -> None:
    for e in range(first, last):
        send_llr(edges[e], belief, weakest, w)


def commutation_llr(out: "F32", even: "F32", odd: "F32", also_odd: "F32", w: int) -> None:
    """λ, equation 5 of Chen et al."""
    # omp simd
    for k in range(8 * w):
        ratio = (np.float32(1) + even[k]) / (odd[k] + also_odd[k])
        out[k] = log(at_most(ratio, np.float32(LARGEST_RATIO)))


def send_qubit_llrs(
    edges: "F32", first: int, last: int, even: "F32", odd: "F32", also_odd: "F32",
    weakest: "F32", spare: "F32", w: int,
) -> None:  # fmt: skip
    commutation_llr(spare, even, odd, also_odd, w)
    for e in range(first, last):
        send_llr(edges[e], spare, weakest, w)


def min_sum() -> "Rule":
    """The rule's parts, in the order that `layout.py` gives."""
    return (
        at_most,
        emit_scaled,
        total_of_llrs,
        send_bit_llrs,
        send_qubit_llrs,
        np.float32(LLR_MAX),
    )
