"""BP4M and BP4MF (Hack et al., section III), on groups of shots with about as many defects."""

import numpy as np

from ..bp._types import F32, F64, I32, I64, U8, Batch, Settings
from ..bp.elimination import highest_bit
from ..bp4m.inference import force, marginalize
from ..bp4m.messages import fill, sweep

# paths: see paths.py
ODDS = 0
LENGTHS = 1
LAST_EDGES = 2
ENDS = 3
# batch
DETECTORS = 0
CORRECTION = 1
SOLVED = 2  # whether a matching was found
SETTLED = 3  # whether marginalization converged at some iteration
# settings
ITERATIONS = 0
FORCE_EACH = 1
FORCE_LAST = 2
TINY = 3


def count_ones(row: "U8") -> int:
    count = np.uint32(0)
    for i in range(len(row)):
        count += np.uint32(row[i])
    return int(count)


# pythran export count_defects(uint8[:,:] order(C))
def count_defects(detectors: "U8") -> "I64":
    counts = np.zeros(len(detectors), np.int64)
    for shot in range(len(detectors)):
        counts[shot] = count_ones(detectors[shot])
    return counts


def mask_of(detectors: "U8", first: int, last: int) -> int:
    mask = np.uint32(0)
    for d in range(max(first, 0), last):  # so that no index is tested for its sign
        mask |= np.uint32(detectors[d]) << np.uint32(d - first)
    return int(mask)


def find_defects(detectors: "U8", defects: "I64") -> int:
    count = 0
    for first in range(0, len(detectors), 32):
        mask = int(mask_of(detectors, first, min(first + 32, len(detectors))))
        while mask:
            defects[count] = first + highest_bit(np.uint64(mask & -mask))
            count += 1
            mask &= mask - 1
    return count


def load(rows: "F64", s: int, lane: int, odds: "F64", defects: "I64", count: int) -> None:
    """Write one lane's odds. Its unused defects are left with none, and so affect nothing."""
    for i in range(count):
        for j in range(i + 1):
            rows[i * s + j][lane] = odds[defects[i]][defects[j]]


def differs(a: "I64", b: "I64", count: int) -> bool:
    changed = 0
    for i in range(count):
        changed |= a[i] ^ b[i]
    return changed != 0


def keep_lighter(
    lengths: "F32", defects: "I64", count: int, partners: "I64", best: "I64", least: float
) -> float:
    """Copy `partners` to `best` if it weighs less than `least`. Returns the lesser weight."""
    weight = 0.0
    for i in range(count):
        share = 1.0 if partners[i] == i else 0.5  # a pair is met from both its ends
        weight += share * lengths[defects[i]][defects[partners[i]]]
    if weight >= least * (1 - 1e-6):  # equal but for rounding: the earlier one stays
        return least
    for i in range(count):
        best[i] = partners[i]
    return weight


def write_paths(
    last_edges: "I32", ends: "I32", defects: "I64", count: int, partners: "I64", correction: "U8"
) -> None:
    for i in range(count):
        if partners[i] > i:
            continue
        source = defects[i]
        node = defects[partners[i]]
        to_boundary = partners[i] == i
        goal = len(last_edges) if to_boundary else source
        while node != goal:
            edge = last_edges[node if to_boundary else source][node]
            correction[edge] ^= 1
            node ^= ends[edge]


def decode_group(
    paths: "Batch", rows: "F64", shots: "I64", batch: "Batch", settings: "Settings",
    defects: "I64", best: "I64", spare: "I64", counts: "I64", least: "F64",
) -> None:  # fmt: skip
    s = 0
    fewest = len(defects[0]) if len(shots) == len(counts) else 0
    for lane in range(len(shots)):
        counts[lane] = find_defects(batch[DETECTORS][shots[lane]], defects[lane])
        least[lane] = np.inf
        s = max(s, counts[lane])
        fewest = min(fewest, counts[lane])
    table = s * s
    for i in range(fewest, s):
        for j in range(i + 1):
            fill(rows[i * s + j], 0.0)
    for lane in range(len(shots)):
        load(rows, s, lane, paths[ODDS], defects[lane], counts[lane])

    # A sweep judges the messages that it reads, so iteration t is judged in sweep t + 1.
    for t in range(settings[ITERATIONS] + 1):
        old = table * (1 + t % 2)
        last = t == settings[ITERATIONS]
        sweep(rows, s, old if t else 0, 3 * table - old, 3 * table, last, settings[TINY])
        forcing = settings[FORCE_EACH] or (last and settings[FORCE_LAST])
        for lane in range(len(shots) if t else 0):
            count = counts[lane]
            if marginalize(rows, 3 * table, lane, count, spare[0]) == 0:
                batch[SETTLED][shots[lane]] = 1
            elif not (forcing and force(rows, s, old, lane, count, spare[0], spare[1], spare[2])):
                continue
            if least[lane] == np.inf or differs(spare[0], best[lane], count):
                least[lane] = keep_lighter(
                    paths[LENGTHS], defects[lane], count, spare[0], best[lane], least[lane]
                )

    for lane in range(len(shots)):
        if least[lane] < np.inf:
            batch[SOLVED][shots[lane]] = 1
            write_paths(
                paths[LAST_EDGES], paths[ENDS], defects[lane], counts[lane], best[lane],
                batch[CORRECTION][shots[lane]],
            )  # fmt: skip


# pythran export bp4m(
#     (float64[:,:] order(C), float32[:,:] order(C), int32[:,:] order(C), int32[]),
#     float32[:,32] order(C) or float64[:,16] order(C) or float64[:,2] order(C), int, int64[],
#     (uint8[:,:] order(C), uint8[:,:] order(C), uint8[], uint8[]), (int, bool, bool, float))
def bp4m(
    paths: "Batch", rows: "F64", most: int, shots: "I64", batch: "Batch", settings: "Settings"
) -> None:
    """Decode `shots`, which have from 1 to `most` defects each. `rows` is scratch."""
    lanes = len(rows[0])
    defects = np.zeros((lanes, most), np.int64)
    best = np.zeros((lanes, most), np.int64)
    spare = np.zeros((3, most), np.int64)
    counts = np.zeros(lanes, np.int64)
    least = np.zeros(lanes)
    for first in range(0, len(shots), lanes):
        group = shots[first : first + lanes]
        decode_group(paths, rows, group, batch, settings, defects, best, spare, counts, least)
