"""Check matrices from lists of Paulis."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

# A check, as (Pauli, qubit) pairs on distinct qubits.
Check: TypeAlias = Iterable[tuple[str, int]]


def symplectic(checks: Iterable[Check], n: int) -> Any:
    """The sparse [X | Z] matrix of the checks."""
    from scipy import sparse

    rows, columns, count = [], [], 0
    for check in checks:
        for pauli, qubit in check:
            places = [qubit] * (pauli in "XY") + [n + qubit] * (pauli in "ZY")
            rows += [count] * len(places)
            columns += places
        count += 1
    return sparse.coo_array(([1] * len(rows), (rows, columns)), shape=(count, 2 * n))


def torus_faces(size: int) -> Iterator[tuple[int, tuple[int, int, int, int]]]:
    """Each face (i, j) of a torus of qubits: i + j, and its NW, NE, SW and SE corners."""
    for i in range(size):
        for j in range(size):
            north, south, east = i * size, (i + 1) % size * size, (j + 1) % size
            yield i + j, (north + j, north + east, south + j, south + east)
