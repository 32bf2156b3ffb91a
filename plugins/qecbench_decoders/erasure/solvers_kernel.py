"""GD Flip-BP (Kuo and Ouyang, Algorithm 1) and Gaussian elimination, one shot at a time.

`batch` is the engine's, and the arguments after the setting are scratch. The steps are passed as
values, as in `bp/loop.py`: called by name, inferring their types takes the compiler over 10 GB.
"""

import numpy as np

from ..bp._types import I64, U8, U32, U64, Batch, Graph, Steps
from ..bp.elimination import flip, has, solve
from ..bp.layout import CONVERGED, CORRECTION, DETECTORS, ERASURES, ITERATIONS
from ..erasure.peeling import COUNT, begin, list_erased, peel, satisfied, settle

# columns
STARTS = 0  # [bits + 1] into CHECKS
CHECKS = 1  # the checks that each bit flips
BITS = 2  # the bits that flip any, heaviest first
FAULTS = 3  # the fault of each of those


def load(
    columns: "Graph", batch: "Batch", shot: int, erased: "U32", words: "I64", unknown: "U8"
) -> int:
    """Begin a shot, and return the number of its erased bits."""
    count = list_erased(batch[ERASURES][shot], columns[FAULTS], columns[BITS], erased)
    begin(columns[STARTS], columns[CHECKS], batch[DETECTORS][shot], erased, count, words, unknown)
    return count


def flip_shot(
    starts: "U32", checks: "U32", erased: "U32", count: int, cap: int, words: "I64", unknown: "U8",
    correction: "U8",
) -> int:  # fmt: skip
    """Returns the iterations that were used."""
    left = count
    guess = 0
    for iteration in range(cap):
        if left == 0:
            return iteration
        settled = peel(starts, checks, words, unknown, correction)
        if settled == 0:  # the GD step: the heaviest unknown bit is taken to be 1
            while not unknown[erased[guess]]:
                guess += 1
            settle(starts, checks, int(erased[guess]), 1, words, unknown, correction)
            settled = 1
        left -= settled
    return cap


def flip_batch(
    steps: "Steps", columns: "Graph", batch: "Batch", cap: int, words: "I64", unknown: "U8",
    erased: "U32",
) -> None:  # fmt: skip
    for shot in range(len(batch[DETECTORS])):
        count = int(steps[0](columns, batch, shot, erased, words, unknown))
        used = steps[1](
            columns[STARTS],
            columns[CHECKS],
            erased,
            count,
            cap,
            words,
            unknown,
            batch[CORRECTION][shot],
        )
        batch[ITERATIONS][shot] = int(used)
        batch[CONVERGED][shot] = np.uint8(satisfied(words))


# pythran export gd_flip(
#     (uint32[], uint32[], uint32[], uint32[]),
#     (uint8[:,:] order(C), uint8[:,:] order(C), uint8[:,:] order(C), uint8[], int64[]), int,
#     int64[], uint8[], uint32[])
def gd_flip(
    columns: "Graph", batch: "Batch", cap: int, words: "I64", unknown: "U8", erased: "U32"
) -> None:
    flip_batch((load, flip_shot), columns, batch, cap, words, unknown, erased)


def pack(
    starts: "U32", checks: "U32", erased: "U32", count: int, words: "I64", row_of: "I64",
    rows: "U64",
) -> int:  # fmt: skip
    """Write the equations of the checks that say anything, and return how many there are."""
    height = 0
    for c in range(len(words)):
        if words[c] & (COUNT | 1):
            row_of[c] = height
            for word in range((count >> 6) + 1):
                rows[height][word] = np.uint64(0)
            rows[height][0] = np.uint64(words[c] & 1)
            height += 1
    for i in range(count):
        for e in range(int(starts[erased[i]]), int(starts[erased[i] + 1])):
            flip(rows[row_of[checks[e]]], i + 1)
    return height


def still_unknown(erased: "U32", count: int, unknown: "U8") -> int:
    left = 0
    for i in range(count):
        erased[left] = np.uint32(erased[i])
        left += int(unknown[erased[left]])
    return left


def peel_all(starts: "U32", checks: "U32", words: "I64", unknown: "U8", correction: "U8") -> int:
    passes = 0
    while peel(starts, checks, words, unknown, correction):
        passes += 1
    return passes


def write_solution(solution: "U64", erased: "U32", count: int, correction: "U8") -> None:
    for i in range(count):
        correction[erased[i]] = np.uint8(has(solution, i + 1))


def solve_batch(
    steps: "Steps", columns: "Graph", batch: "Batch", peel_first: bool, words: "I64", unknown: "U8",
    erased: "U32", row_of: "I64", pivots: "I64", rows: "U64", solution: "U64",
) -> None:  # fmt: skip
    do_load, do_peel, do_filter, do_pack, do_solve, do_write = steps
    for shot in range(len(batch[DETECTORS])):
        count = int(do_load(columns, batch, shot, erased, words, unknown))
        if peel_first:
            passes = do_peel(
                columns[STARTS], columns[CHECKS], words, unknown, batch[CORRECTION][shot]
            )
            batch[ITERATIONS][shot] = int(passes)
            count = int(do_filter(erased, count, unknown))
        height = int(do_pack(columns[STARTS], columns[CHECKS], erased, count, words, row_of, rows))
        if do_solve(rows, height, count, pivots, solution):
            batch[CONVERGED][shot] = 1
            do_write(solution, erased, count, batch[CORRECTION][shot])


# pythran export gaussian(
#     (uint32[], uint32[], uint32[], uint32[]),
#     (uint8[:,:] order(C), uint8[:,:] order(C), uint8[:,:] order(C), uint8[], int64[]), bool,
#     int64[], uint8[], uint32[], int64[], int64[], uint64[:,:] order(C), uint64[])
def gaussian(
    columns: "Graph", batch: "Batch", peel_first: bool, words: "I64", unknown: "U8", erased: "U32",
    row_of: "I64", pivots: "I64", rows: "U64", solution: "U64",
) -> None:  # fmt: skip
    steps = (load, peel_all, still_unknown, pack, solve, write_solution)
    solve_batch(
        steps, columns, batch, peel_first, words, unknown, erased, row_of, pivots, rows, solution
    )
