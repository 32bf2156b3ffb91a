"""Each shot's *pool*: the lightest solution so far in each of its best few logical classes.

A class has a *label*: the XOR of the labels of a solution's bits, which stand for the observables
that they flip.
"""

from ..bp._types import I32, I64, U8, U32, Graph, Steps
from ..bp.guesses import clear_guess, read_guess, toggle, toggle_and_weigh, write_guess
from ..relay.pieces import BIT_FLIPS, FLIPS, PARENT, class_of_piece, list_piece, split

# A shot's entries: int64 [places + 1, 3]. The last place holds the newcomer.
WEIGHT = 0  # EMPTY where there is no solution
LABEL = 1
VOTES = 2  # the legs whose own solution was in the class
EMPTY = 0x4000000000000000


def copy(target: "U32", source: "U32") -> None:
    for i in range(len(target)):
        target[i] = source[i]


def weigh(guess: "U32", costs: "I32") -> int:
    weight = 0
    for fault in range(len(guess)):
        weight += int(costs[guess[fault]])
    return weight


def classify(correction: "U8", labels: "I64") -> int:
    label = 0
    for bit in range(len(labels)):
        label ^= int(labels[bit]) & -int(correction[bit])
    return label


def lighten(guess: "U32", costs: "I32", flips: "U32", count: int) -> int:
    """Make some flips unless they add weight, and return the change of weight: 1 if not made."""
    added = int(toggle_and_weigh(guess, costs, flips, count))
    if added > 0:
        toggle(guess, flips, 0, count)
    return min(added, 1)


def place_for(entries: "I64", label: int, weight: int) -> int:
    """The place that a solution would take: its class's, or the heaviest. -1 if that is lighter."""
    place = 0
    for k in range(len(entries) - 1):
        if entries[k, WEIGHT] != EMPTY and entries[k, LABEL] == label:
            return k if weight < entries[k, WEIGHT] else -1
        if entries[k, WEIGHT] > entries[place, WEIGHT]:
            place = k
    return place if weight < entries[place, WEIGHT] else -1


def enter(entries: "I64", place: int, label: int, weight: int) -> None:
    if entries[place, LABEL] != label:
        entries[place, VOTES] = 0
    entries[place, WEIGHT] = weight
    entries[place, LABEL] = label


def trade(
    steps: "Steps", graph: "Graph", costs: "I32", labels: "I64", work: "Graph", guesses: "U32",
    entries: "I64", k: int, whole_faults: bool,
) -> int:  # fmt: skip
    """Let solution k and the newcomer lighten each other within their classes.

    Returns the number of bits that differed, whose pieces are left in `work`.
    """
    new = len(entries) - 1
    differing = int(steps[0](graph, work, guesses[k], guesses[new], whole_faults))
    for root in range(differing):
        if work[PARENT][root] == root and class_of_piece(labels, work, root) == 0:
            count = int(list_piece(graph, work, root))
            change = int(lighten(guesses[k], costs, work[FLIPS], count))
            if change <= 0:
                entries[k, WEIGHT] += change
            else:
                entries[new, WEIGHT] += min(
                    int(lighten(guesses[new], costs, work[FLIPS], count)), 0
                )
    return differing


def cross(
    graph: "Graph", costs: "I32", labels: "I64", work: "Graph", guesses: "U32", entries: "I64",
    k: int, differing: int,
) -> None:  # fmt: skip
    """Offer the pool solution k with each piece that changes its class."""
    for root in range(differing):
        change = int(class_of_piece(labels, work, root)) if work[PARENT][root] == root else 0
        if change:
            count = int(list_piece(graph, work, root))
            label = int(entries[k, LABEL]) ^ change
            weight = int(
                entries[k, WEIGHT] + toggle_and_weigh(guesses[k], costs, work[FLIPS], count)
            )
            place = int(place_for(entries, label, weight))
            if place >= 0:
                copy(guesses[place], guesses[k])
                enter(entries, place, label, weight)
            if place != k:
                toggle(guesses[k], work[FLIPS], 0, count)


def lightest(entries: "I64") -> int:
    """Ties go to the class with more votes."""
    best = 0
    for k in range(len(entries) - 1):
        gap = int(entries[k, WEIGHT] - entries[best, WEIGHT])
        if gap < 0 or (gap == 0 and entries[k, VOTES] > entries[best, VOTES]):
            best = k
    return best


def welcome(
    steps: "Steps", graph: "Graph", costs: "I32", labels: "I64", work: "Graph", guesses: "U32",
    entries: "I64",
) -> None:  # fmt: skip
    do_split, do_trade, do_cross = steps
    new = len(entries) - 1
    best = int(lightest(entries))
    for i in range(new):
        k = (best + i) % new
        if entries[k, WEIGHT] != EMPTY:
            differing = 1
            for turn in range(2):
                if differing:
                    differing = int(
                        do_trade(
                            (do_split,), graph, costs, labels, work, guesses, entries, k, turn == 0
                        )
                    )
            do_cross(graph, costs, labels, work, guesses, entries, k, differing)
    place = int(place_for(entries, int(entries[new, LABEL]), int(entries[new, WEIGHT])))
    if place >= 0:
        copy(guesses[place], guesses[new])
        enter(entries, place, int(entries[new, LABEL]), int(entries[new, WEIGHT]))
    for k in range(new):
        entries[k, VOTES] += int(entries[k, LABEL] == entries[new, LABEL])


# pythran export absorb(
#     (uint32[], uint32[], uint32[], uint32[]), int32[], int64[],
#     (uint32[], uint32[], uint32[], uint32[], uint32[]), uint32[:,:,:] order(C),
#     int64[:,:,:] order(C), int64[], uint8[:,:] order(C), uint8[:,:] order(C), uint8[], int64[])
def absorb(
    graph: "Graph", costs: "I32", labels: "I64", work: "Graph", guesses: "U32", entries: "I64",
    shots: "I64", erasures: "U8", correction: "U8", solved: "U8", votes: "I64",
) -> None:  # fmt: skip
    """Add a leg's solutions to the pools of `shots`, and replace each by its pool's lightest."""
    new = entries.shape[1] - 1
    for i in range(len(shots)):
        shot = int(shots[i])
        if solved[i]:
            clear_guess(guesses[shot][new], erasures, i)
            read_guess(guesses[shot][new], graph[BIT_FLIPS], correction[i])
            entries[shot, new, WEIGHT] = weigh(guesses[shot][new], costs)
            entries[shot, new, LABEL] = classify(correction[i], labels)
            welcome((split, trade, cross), graph, costs, labels, work, guesses[shot], entries[shot])
        best = int(lightest(entries[shot]))
        if entries[shot, best, WEIGHT] != EMPTY:
            write_guess(guesses[shot][best], graph[BIT_FLIPS], correction[i])
            solved[i] = 1
        votes[i] = int(entries[shot, best, VOTES])
