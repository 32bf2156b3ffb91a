"""Ordered-statistics decoding, with the combination sweep of Roffe et al.

Columns are taken likeliest first. Each independent one joins the *basis*, which gives the syndrome
its first solution. Each other one is *free*: with some of the basis it makes a *cycle*, which no
check sees, so adding it to a solution gives another.

A row of the elimination is one column: its checks are in the upper half of the words, and the lower
half marks the columns of the basis that have been added to it.
"""

import numpy as np

from ..bp._types import F32, I32, I64, U8, U32, U64, Graph, Real, Steps
from ..bp.elimination import flip, highest_bit, reduce
from ..bp.guesses import clear_guess, toggle, toggle_and_weigh, write_guess
from ..bp.rows import bits_of, lesser

# graph
STARTS = 0  # [bits + 1] into CHECKS
CHECKS = 1  # the checks that each bit flips
BIT_FLIPS = 2  # [bits], as in `guesses.py`

# work: uint32 vectors
BASIS = 0  # [checks] the flip of each column in it
FREE = 1  # [cycles] that of each cycle's free column
FLIPS = 2  # [2 * checks + 2] the flips in hand
GUESS = 3  # [faults]


def sort_key(llr: "Real", bit: int) -> int:
    """A whole number that sorts as (llr, bit) does."""
    pattern = int(bits_of(llr))
    return (pattern ^ ((pattern >> 31) & 0x7FFFFFFF)) * 0x100000000 + bit


# pythran export rank_bits(uint32[], float32[:,:] order(C), int64[:,:] order(C))
def rank_bits(outcome_start: "U32", posteriors: "F32", keys: "I64") -> None:
    """A bit's LLR sets the likeliest outcome that has it against the likeliest that lacks it."""
    for shot in range(len(keys)):
        bit = 0
        for fault in range(len(outcome_start) - 1):
            base = int(outcome_start[fault]) - 1
            size = int(outcome_start[fault + 1]) - base
            mask = 1
            while mask < size:
                with_bit = np.float32(3e38)
                without = np.float32(0)
                for outcome in range(1, size):
                    if outcome & mask:
                        with_bit = lesser(with_bit, np.float32(posteriors[shot, base + outcome]))
                    else:
                        without = lesser(without, np.float32(posteriors[shot, base + outcome]))
                keys[shot, bit] = sort_key(with_bit - without, bit)
                bit += 1
                mask *= 2


def load_syndrome(row: "U64", detectors: "U8") -> None:
    for word in range(len(row)):
        row[word] = np.uint64(0)
    for c in range(len(detectors)):
        row[len(row) // 2 + (c >> 6)] |= np.uint64(detectors[c]) << np.uint64(c & 63)


def load_column(row: "U64", checks: "U32", first: int, last: int) -> None:
    for word in range(len(row)):
        row[word] = np.uint64(0)
    for e in range(first, last):
        flip(row, 32 * len(row) + int(checks[e]))


def eliminate(
    graph: "Graph", keys: "I64", rows: "U64", pivots: "I64", cycles: "U64", basis: "U32",
    free: "U32",
) -> int:  # fmt: skip
    """Solve for the last row, and find the first cycles. Returns how many, or -1 if unsolved."""
    words = rows.shape[1]
    upper = 32 * words
    for column in range(upper, 2 * upper):
        pivots[column] = -1
    unsolved = int(reduce(rows, len(rows) - 1, words, pivots))
    rank = 0
    found = 0
    for i in range(len(keys)):
        if unsolved < upper and found == len(free):
            break
        bit = int(keys[i]) & 0xFFFFFFFF
        load_column(rows[rank], graph[CHECKS], int(graph[STARTS][bit]), int(graph[STARTS][bit + 1]))
        lead = int(reduce(rows, rank, words, pivots))
        if lead >= upper:
            flip(rows[rank], rank)
            pivots[lead] = rank
            basis[rank] = np.uint32(graph[BIT_FLIPS][bit])
            rank += 1
            if lead == unsolved:
                unsolved = int(reduce(rows, len(rows) - 1, words, pivots))
        elif found < len(free):
            for word in range(words // 2):
                cycles[found, word] = np.uint64(rows[rank, word])
            free[found] = np.uint32(graph[BIT_FLIPS][bit])
            found += 1
    return found if unsolved < upper else -1


def list_marked(row: "U64", words: int, basis: "U32", flips: "U32", count: int) -> int:
    """Append the flips of the columns that a row marks, and return the new count."""
    end = count
    for word in range(words):
        marks = np.uint64(row[word])
        while marks:
            rest = np.uint64(marks & (marks - np.uint64(1)))
            flips[end] = np.uint32(basis[64 * word + highest_bit(marks ^ rest)])
            marks = rest
            end += 1
    return end


def list_cycles(cycles: "U64", work: "Graph", i: int, j: int) -> int:
    """List the flips of cycles i and j, or of the one if they are equal, and return how many."""
    work[FLIPS][0] = np.uint32(work[FREE][i])
    count = int(list_marked(cycles[i], cycles.shape[1], work[BASIS], work[FLIPS], 1))
    if i == j:
        return count
    work[FLIPS][count] = np.uint32(work[FREE][j])
    return int(list_marked(cycles[j], cycles.shape[1], work[BASIS], work[FLIPS], count + 1))


def sweep(
    steps: "Steps", cycles: "U64", costs: "I32", work: "Graph", found: int, order: int, greedy: bool
) -> None:
    """Try each cycle, and each pair of the first `order`, and add the one that lightens the most.

    A greedy sweep adds, as it goes, every one that adds no weight.
    """
    least = 0
    best_i = 0
    best_j = 0
    for i in range(found):
        for j in range(i, max(min(order, found), i + 1)):
            count = int(steps[0](cycles, work, i, j))
            added = int(toggle_and_weigh(work[GUESS], costs, work[FLIPS], count))
            if added > 0 or not greedy:
                toggle(work[GUESS], work[FLIPS], 0, count)
                if added < least:
                    least = added
                    best_i = i
                    best_j = j
    if least < 0:
        toggle(work[GUESS], work[FLIPS], 0, int(steps[0](cycles, work, best_i, best_j)))


def solve_all(
    steps: "Steps", graph: "Graph", costs: "I32", work: "Graph", rows: "U64", pivots: "I64",
    cycles: "U64", detectors: "U8", erasures: "U8", correction: "U8", converged: "U8", shots: "I64",
    keys: "I64", order: int, passes: int,
) -> None:  # fmt: skip
    do_eliminate, do_sweep, do_list = steps
    for i in range(len(shots)):
        shot = int(shots[i])
        load_syndrome(rows[len(rows) - 1], detectors[shot])
        found = int(do_eliminate(graph, keys[i], rows, pivots, cycles, work[BASIS], work[FREE]))
        if found >= 0:
            clear_guess(work[GUESS], erasures, shot)
            count = list_marked(rows[len(rows) - 1], cycles.shape[1], work[BASIS], work[FLIPS], 0)
            toggle(work[GUESS], work[FLIPS], 0, int(count))
            for _ in range(max(passes, 1)):
                do_sweep((do_list,), cycles, costs, work, found, order, passes > 0)
            write_guess(work[GUESS], graph[BIT_FLIPS], correction[shot])
            converged[shot] = 1


# pythran export osd(
#     (uint32[], uint32[], uint32[]), int32[], (uint32[], uint32[], uint32[], uint32[]),
#     uint64[:,:] order(C), int64[], uint64[:,:] order(C), uint8[:,:] order(C), uint8[:,:] order(C),
#     uint8[:,:] order(C), uint8[], int64[], int64[:,:] order(C), int, int)
def osd(
    graph: "Graph", costs: "I32", work: "Graph", rows: "U64", pivots: "I64", cycles: "U64",
    detectors: "U8", erasures: "U8", correction: "U8", converged: "U8", shots: "I64", keys: "I64",
    order: int, passes: int,
) -> None:  # fmt: skip
    """Answer `shots`, given their sorted `keys`. With `passes`, make that many greedy sweeps."""
    solve_all(
        (eliminate, sweep, list_cycles), graph, costs, work, rows, pivots, cycles, detectors,
        erasures, correction, converged, shots, keys, order, passes,
    )  # fmt: skip
