"""The elimination of duet's clusters, run as plain Python, against ranks from ldpc."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from ldpc.mod2 import rank

from qecbench_decoders.duet import basis as kernel
from qecbench_decoders.duet.basis import CHECKS, COLUMN, TARGET
from qecbench_decoders.duet.workspace import basis_for


def sum_of(basis, row, columns):
    """What the row's bits stand for."""
    bits = np.unpackbits(basis.rows[row].view(np.uint8), bitorder="little")[: basis.size[0]]
    assert kernel.is_spanned(basis, row)
    return columns[:, basis.owners[np.flatnonzero(bits)]].sum(axis=1) % 2


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.sampled_from([3, 20, 70]), st.integers(0, 1000))
def test_a_column_or_the_target_is_spanned_exactly_if_it_adds_no_rank(checks, seed):
    rng = np.random.default_rng(seed)
    columns = np.zeros((checks, 2 * checks), np.uint8)
    target = rng.integers(2, size=checks, dtype=np.uint8)
    basis = basis_for(checks)
    for array in (basis.rows, basis.free, basis.alone):
        array[:] = rng.integers(2**63, size=array.shape)  # as an earlier cluster might leave them
    for j in range(2 * checks):
        own = np.unique(rng.integers(min(j + 2, checks), size=3))
        columns[own, j] = 1
        while basis.size[0] <= own.max():
            kernel.add_place(basis, bool(target[basis.size[0]]))
        kernel.clear_row(basis, COLUMN)
        for check in own:
            kernel.add_row(basis, COLUMN, CHECKS + check)
        spanned = rank(columns[:, : j + 1])
        if j and spanned == rank(columns[:, :j]):
            assert (sum_of(basis, COLUMN, columns) == columns[:, j]).all()
        else:
            assert not kernel.is_spanned(basis, COLUMN)
            kernel.take_place(basis, j)
        seen = target * (np.arange(checks) < basis.size[0])
        if rank(np.column_stack([columns, seen])) == spanned:
            assert (sum_of(basis, TARGET, columns) == seen).all()
        else:
            assert not kernel.is_spanned(basis, TARGET)
