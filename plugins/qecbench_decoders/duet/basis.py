"""A cluster's Gaussian elimination, kept as the inverse of its basis.

Each check of the cluster has a *place*. A place is *free* until a column of the basis takes it.
A row has a bit for each place, which stands for that column, or for the check while it is free.
Each check's row is what adds up to that check alone. So a new column is reduced by adding the rows
of its few checks, however large the basis is.
"""

from typing import NamedTuple

from ..bp._types import I64, U32, U64, U64Matrix, flattened
from ..bp.elimination import add, flip, has, highest_bit

# The rows before those of the checks:
TARGET = 0  # the unsatisfied checks
COLUMN = 1  # the column in hand
CHECKS = 2


class Basis(NamedTuple):
    size: I64  # [1] the places
    rows: U64Matrix  # [CHECKS + places]
    free: U64  # a bit for each place
    alone: U64  # the free places that no other check's row has
    owners: U32  # [places] the column that has taken each
    holders: U32  # room for a list of rows


def words_of(basis: Basis) -> int:
    return (int(basis.size[0]) + 63) >> 6


def add_place(basis: Basis, is_unsatisfied: bool) -> int:
    place = int(basis.size[0])
    word = place >> 6
    basis.size[0] += 1
    if place == 64 * word:
        for row in range(CHECKS + place):
            basis.rows[row, word] = 0
        basis.free[word] = 0
        basis.alone[word] = 0
    clear_row(basis, CHECKS + place)
    flip(basis.rows[CHECKS + place], place)
    flip(basis.free, place)
    flip(basis.alone, place)
    if is_unsatisfied:
        flip(basis.rows[TARGET], place)
    return place


def clear_row(basis: Basis, row: int) -> None:
    for word in range(words_of(basis)):
        basis.rows[row, word] = 0


def add_row(basis: Basis, row: int, other: int) -> None:
    add(basis.rows[row], basis.rows[other], words_of(basis))


def last_among(basis: Basis, row: int, places: U64) -> int:
    """The row's highest bit among these places, or -1."""
    for word in range(words_of(basis) - 1, -1, -1):
        if basis.rows[row, word] & places[word]:
            return 64 * word + highest_bit(basis.rows[row, word] & places[word])
    return -1


def is_spanned(basis: Basis, row: int) -> bool:
    """Whether the row is a sum of the basis's columns."""
    return last_among(basis, row, basis.free) < 0


@flattened
def take_place(basis: Basis, owner: int) -> None:
    """Put the column in hand, which is not spanned, in the basis."""
    place = last_among(basis, COLUMN, basis.alone)
    count = 0
    if place >= 0:  # as is usual, which spares the search of every row
        basis.holders[0] = CHECKS + place
        count = 1
    else:
        place = last_among(basis, COLUMN, basis.free)
        for row in range(CHECKS, CHECKS + int(basis.size[0])):
            basis.holders[count] = row
            count += int(has(basis.rows[row], place))
    basis.holders[count] = TARGET
    count += int(has(basis.rows[TARGET], place))
    for word in range(words_of(basis)):
        basis.alone[word] &= ~basis.rows[COLUMN, word]
    flip(basis.rows[COLUMN], place)
    for i in range(count):
        add_row(basis, int(basis.holders[i]), COLUMN)
    flip(basis.free, place)
    basis.owners[place] = owner
