"""The records that the parts of the kernel share. Columns, links and terms are `Halves`'s."""

from typing import Annotated, NamedTuple

import numpy as np

from ..bp._types import F32, F64, I64, U32, Real

# The ensemble decodes one shot. A *row* has a number for each member, and fills one vector.
MEMBERS = 8
ALL_MEMBERS = (1 << MEMBERS) - 1
Rows = Annotated[F32, f"float32[:,{MEMBERS}] order(C)"]
PackedRows = Annotated[U32, f"uint32[:,{MEMBERS}] order(C)"]
Words = Annotated[U32 | F32 | F64, "uint32[] or float32[] or float64[]"]

NONE = 0xFFFFFFFF
LIKELY = 1.5  # a column with a lower prior LLR, such as an erased one, is active from the start


class Stack(NamedTuple):
    items: U32
    size: I64  # [1]


def new_stack(capacity: int) -> Stack:
    return Stack(np.zeros(capacity, np.uint32), np.zeros(1, np.int64))


def push(stack: Stack, item: int) -> None:
    stack.items[stack.size[0]] = item
    stack.size[0] += 1


class Graph(NamedTuple):
    """Checks are the detectors, renumbered half by half. Half 1 is decoded first."""

    rounds: int  # 1, unless it is a long memory, whose checks then go round by round in each half
    first_check: I64  # [2 * rounds + 1] of each half and round, and the end
    column_rounds: U32  # [columns] the round of each one's first check
    reach: U32  # [rounds] one past the last round of any check of a round's columns
    round_start: U32  # [2 * rounds + 1] into round_columns
    round_columns: U32  # [columns] sorted by half and round
    first_column: I64  # [3]
    deciding_checks: int  # this many, from the first, are in halves that flip an observable
    detectors: U32  # [checks] the problem's detector for each
    column_start: U32  # [columns + 1] into column_checks
    column_checks: U32
    edge_start: U32  # [checks + 1] into check_columns
    check_columns: U32
    # The same, in *blocks* of a vector's width. Its last column fills up the last.
    # A block is a row of columns, and then rows of their other checks, or of the number of checks
    # where a column has no more. Reading them in sequence is far quicker than looking each one up.
    check_start: U32  # [checks + 1] its first block
    block_start: U32  # [blocks + 1] into blocks
    blocks: PackedRows
    link_start: U32  # [columns + 1] into far_columns
    far_columns: U32  # [2 * links]
    labels: I64  # [columns] a hash of the observables that each flips; a class is their XOR
    bit_start: U32  # [columns + 1] into bits
    bits: U32  # the problem's bits that stand for each column
    background: F32  # [checks] the sum of the average odds of its columns
    quiet: F32  # [columns] the sum of its checks' messages, from that background, if none fired


def first_check_in(graph: Graph, half: int, its_round: int) -> int:
    return int(graph.first_check[half * graph.rounds + its_round])


def window_start(graph: Graph, window: I64, half: int) -> int:
    """A *window* is the range of rounds whose checks the shot or span in hand can touch."""
    return first_check_in(graph, half, int(window[0]))


def window_end(graph: Graph, window: I64, half: int) -> int:
    return first_check_in(graph, half, int(window[1]))


class Priors(NamedTuple):
    """Those of the shot in hand."""

    odds: F64  # [columns] their own
    link_odds: F64  # [2 * links], as `Graph.far_columns`
    marginals: F32  # [columns] a column's own odds plus those of its links
    llrs: F32  # [columns] -log of the marginals
    likely: I64  # [1] how many of those are under LIKELY
    has_rare: bool  # whether the problem has a column that is too unlikely for BP to weigh


class Leg(NamedTuple):
    """The settings of a run of BP, and of the OSD that follows it."""

    iterations: int
    gammas: Rows  # [DRAWS] the strengths of memory, from which each column takes a row
    noise: Rows  # [DRAWS] added to its prior LLR
    background: Real  # the share of `Graph.background` in the first iteration
    decay: Real  # which each iteration multiplies by this
    least: Real  # down to this
    hot: Real  # a check brings in columns when some member's message has a lower LLR than this
    activate: Real  # a column becomes active when its LLR might be under this
    opening: F32  # [2] or this, for each half in the first iteration
    drop: Real  # and inactive when it is over this for every member
    agreement: int  # this many members, converged and in one class, settle the shot
    patience: int  # one fewer will do after each so many iterations
    cluster_limit: int  # a member is given up if a cluster needs more unlikely columns
    growth: float  # a solved cluster takes this many more columns for each unlikely one in it
    extra: int  # and then this many
    doubtful: float  # a survey takes the columns whose LLR is under this in some member
    search: int  # and in a code of low distance others, up to this many, until it finds a rival
    close_gap: float  # a rival that adds less weight than this goes to a ballot
    gap: float  # decoding may stop if every other class is this much heavier than the best


def prefetch(array: Words, index: int) -> None:
    """Start to load an element into the cache. scalars.hpp does it. Any index will do."""
