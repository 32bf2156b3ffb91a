"""Linear algebra over GF(2), with Python's integers as bit vectors."""

from collections.abc import Iterable, Iterator

import numpy as np

from qecbench.model.matrices import Matrix, from_ones, support


def rows_as_ints(matrix: Matrix) -> Iterator[int]:
    for i in range(matrix.shape[0]):
        dense = np.zeros(matrix.shape[1], np.uint8)
        dense[support(matrix, i)] = 1
        yield int.from_bytes(np.packbits(dense, bitorder="little").tobytes(), "little")


def pivot_columns(rows: Iterable[int]) -> set[int]:
    """The leading columns of an echelon form. There are as many as the rank."""
    basis: dict[int, int] = {}
    for row in rows:
        while row and (pivot := basis.get(row.bit_length())):
            row ^= pivot
        if row:
            basis[row.bit_length()] = row
    return {length - 1 for length in basis}


def null_space(matrix: Matrix) -> Matrix:
    """A basis, in rows, of the vectors v with `matrix @ v = 0`."""
    width = matrix.shape[1]
    basis: dict[int, tuple[int, int]] = {}
    found = []
    for j, column in enumerate(rows_as_ints(matrix.T.tocsr())):
        sum_of = 1 << j  # the original columns that this one is now the sum of
        while column and (pivot := basis.get(column.bit_length())):
            column ^= pivot[0]
            sum_of ^= pivot[1]
        if column:
            basis[column.bit_length()] = column, sum_of
        else:
            packed = np.frombuffer(sum_of.to_bytes(width // 8 + 1, "little"), np.uint8)
            found.append(np.flatnonzero(np.unpackbits(packed, bitorder="little")))
    rows = np.repeat(np.arange(len(found)), [len(ones) for ones in found])
    return from_ones(rows, np.concatenate([[], *found]), (len(found), width))
