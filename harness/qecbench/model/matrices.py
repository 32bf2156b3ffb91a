"""Binary matrices in the one form that the harness uses, and hashes that find their equal rows.

The hashes are linear: the hash of a sum of rows is the XOR of their hashes.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from qecbench.errors import InputError

Bits: TypeAlias = NDArray[np.uint8]
Flags: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Probabilities: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.intp]
Number = TypeVar("Number", bound=np.generic)
# A SciPy `csr_array` of uint8 ones, with sorted indices. Products of these wrap at 256, which
# keeps their parity.
Matrix: TypeAlias = sparse.csr_array
Hashes: TypeAlias = NDArray[np.uint64]


class SparseMatrix(Protocol):
    """Any of SciPy's sparse arrays and matrices."""

    def tocsr(self) -> object: ...


MatrixLike: TypeAlias = ArrayLike | SparseMatrix


def binary_matrix(given: MatrixLike, what: str) -> Matrix:
    """A copy of any dense or sparse matrix of zeros and ones, as a `Matrix`."""
    try:
        array: Matrix = given if sparse.issparse(given) else np.asarray(given)
    except ValueError as error:
        raise InputError(f"{what} has rows of different lengths") from error
    if array.ndim != 2:
        raise InputError(f"{what} must be a matrix, but its shape is {array.shape}")
    if array.dtype.kind not in "biufc":
        raise InputError(f"{what} must hold numbers, not {array.dtype}")
    if sparse.issparse(array):
        entries = sparse.coo_array(array, dtype=np.result_type(array.dtype, np.float32), copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        rows, columns, values = entries.row, entries.col, entries.data
    else:
        rows, columns = np.nonzero(array)
        values = array[rows, columns]
    if (wrong := np.flatnonzero(values != 1)).size:
        i = wrong[0]
        place = f"row {rows[i] + 1}, column {columns[i] + 1}"
        raise InputError(f"{what} must hold only 0 and 1, but has {values[i]:g} in {place}")
    return from_ones(rows, columns, array.shape)


def from_ones(rows: ArrayLike, columns: ArrayLike, shape: tuple[int, ...]) -> Matrix:
    """The matrix with ones at these places, each of which is given once."""
    places = np.asarray(rows, np.int32), np.asarray(columns, np.int32)
    matrix = sparse.csr_array((np.ones(len(places[0]), np.uint8), places), shape=shape)
    matrix.sort_indices()
    return matrix


def from_pairs(ones: Sequence[tuple[int, int]], shape: tuple[int, int]) -> Matrix:
    """The same, from each one's row and column."""
    return from_ones([row for row, _ in ones], [column for _, column in ones], shape)


def support(matrix: Matrix, i: int) -> Indices:
    """The places of the ones in row i of a CSR matrix, or in column i of a CSC matrix."""
    places: Indices = matrix.indices[matrix.indptr[i] : matrix.indptr[i + 1]]
    return places


def parity(counts: Matrix) -> Matrix:
    """A sparse matrix of whole numbers, such as a product of two `Matrix`, reduced mod 2."""
    matrix = sparse.csr_array(counts, dtype=np.uint8, copy=True)
    matrix.sum_duplicates()
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


def are_equal(a: Matrix, b: Matrix) -> bool:
    return bool(a.shape == b.shape and not (a != b).nnz)


def product(a: Matrix, b: Matrix) -> Matrix:
    """`a @ b` mod 2. Unlike SciPy's product, its time does not grow with the width of `b`."""
    rows = b[a.indices]
    entries = rows.data, rows.indices, rows.indptr[a.indptr]
    return parity(sparse.csr_array(entries, (a.shape[0], b.shape[1])))


def some_columns(matrix: Matrix, columns: Indices) -> Matrix:
    """`matrix[:, columns]` for ascending columns, in time that does not grow with its width."""
    places = np.searchsorted(columns, matrix.indices)
    kept = np.append(columns, -1)[places] == matrix.indices
    starts = np.append(0, np.cumsum(kept))[matrix.indptr]
    entries = matrix.data[kept], places[kept].astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array(entries, (matrix.shape[0], len(columns)))


def selection(columns: Indices, width: int) -> Matrix:
    """The matrix whose row i has a single one, in `columns[i]`."""
    return from_ones(np.arange(len(columns)), columns, (len(columns), width))


def weights(matrix: Matrix) -> Indices:
    """The number of ones in each row."""
    counts: Indices = np.diff(matrix.indptr)
    return counts


def column_groups(matrix: Matrix) -> Indices:
    """[columns]: the connected group of each, where a row joins all of its columns."""
    from scipy.sparse.csgraph import connected_components  # it is slow to import

    counts, size = weights(matrix), matrix.shape[1]
    firsts = matrix.indices[np.repeat(matrix.indptr[:-1], counts)]
    ones = np.ones(len(firsts), np.bool_)
    links = sparse.coo_array((ones, (firsts, matrix.indices)), (size, size))
    groups: Indices = connected_components(links, directed=False)[1]
    return groups


def multiplier(matrix: Matrix) -> Callable[[Bits], Bits]:
    """A function from bits [shots, rows] to their product with the matrix, mod 2."""
    columns = matrix.T.tocsr()
    if not matrix.nnz or weights(columns).max() > 1:
        return partial(_multiply, matrix)
    filled = weights(columns).astype(np.uint8)
    sources = np.zeros(len(filled), np.intp)
    sources[filled == 1] = columns.indices
    # Each column is a copy of one bit. Long runs of bits are far quicker to copy whole.
    runs = np.split(sources, np.flatnonzero(np.diff(sources) != 1) + 1)
    slices = [slice(run[0], run[-1] + 1) for run in runs] if len(sources) >= 16 * len(runs) else []
    return partial(_gather, sources, slices, None if filled.all() else filled)


def _multiply(matrix: Matrix, bits: Bits) -> Bits:
    rows, columns = np.divmod(np.flatnonzero(bits != 0), max(bits.shape[1], 1))
    product: Bits = (from_ones(rows, columns, bits.shape) @ matrix).toarray()
    product &= 1
    return product


def _gather(sources: Indices, runs: list[slice], filled: Bits | None, bits: Bits) -> Bits:
    if runs:
        product = np.ascontiguousarray(np.concatenate([bits[:, run] for run in runs], axis=1))
    else:
        product = np.take(bits, sources, axis=1)
    if filled is not None:
        product *= filled
    return product


def column_hashes(count: int) -> Hashes:
    """The hash of a row with a single one, in each of this many columns."""
    return np.random.PCG64(0).random_raw(count)


def row_hashes(matrix: Matrix, among: ArrayLike | slice | None = None) -> Hashes:
    """[rows]. Two rows that differ share a hash with probability 2⁻⁶⁴, and an empty row has 0.

    If `among` chooses some columns, only the ones in those columns count.
    """
    keys, hashes = column_hashes(matrix.shape[1]), np.zeros(matrix.shape[0], np.uint64)
    if among is not None:
        counted = np.zeros(len(keys), np.bool_)
        counted[among] = True  # type: ignore[index]
        keys *= counted
    filled = np.flatnonzero(weights(matrix))
    hashes[filled] = np.bitwise_xor.reduceat(keys[matrix.indices], matrix.indptr[filled])
    return hashes


def places_in(table: Hashes | Indices, wanted: Hashes | Indices) -> Indices:
    """[wanted]: where each first stands in the ascending `table`, or -1."""
    if not len(table):
        return np.full(len(wanted), -1)
    places = np.searchsorted(table, wanted).clip(max=len(table) - 1)
    return np.where(table[places] == wanted, places, -1)


def grouped(hashes: Hashes) -> tuple[Indices, Indices]:
    """The first place of each distinct hash, ascending; and [hashes], which of those each is."""
    _, firsts, groups = np.unique(hashes, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[groups]
