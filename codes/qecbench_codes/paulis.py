"""Check matrices from lists of Paulis."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

# A check, as (Pauli, qubit) pairs on distinct qubits.
Check: TypeAlias = Iterable[tuple[str, int]]

# The layers of a face's NW, NE, SW and SE corners. A fault on the ancilla spreads to the last two,
# which lie across the shortest logical operators of its Pauli and not along them.
FACE_LAYERS = {"X": (0, 1, 2, 3), "Z": (0, 2, 1, 3)}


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


def schedule(
    checks: Iterable[Check], layers: Iterable[Iterable[int]]
) -> list[tuple[int, int, int]]:
    """The gates of a round, given for each check the layers of its qubits in their order."""
    return [
        (layer, number, qubit)
        for number, (check, order) in enumerate(zip(checks, layers, strict=True))
        for (_, qubit), layer in zip(check, order, strict=True)
    ]


def torus_faces(size: int) -> Iterator[tuple[int, tuple[int, int, int, int]]]:
    """Each face (i, j) of a torus of qubits: i + j, and its NW, NE, SW and SE corners."""
    for i in range(size):
        for j in range(size):
            north, south, east = i * size, (i + 1) % size * size, (j + 1) % size
            yield i + j, (north + j, north + east, south + j, south + east)
