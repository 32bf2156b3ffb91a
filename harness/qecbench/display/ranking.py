"""Which rows are compared with each other, and on what."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from qecbench.results.intervals import wilson
from qecbench.results.row import Row

Key = TypeVar("Key", bound=Hashable)


def grouped(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    groups: dict[Key, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def by_point(rows: Iterable[Row]) -> list[list[Row]]:
    return list(grouped(rows, lambda row: (row.code, row.noise, row.p)).values())


def ranked(rows: Sequence[Row]) -> list[Row]:
    """The rows that have results, best first, on a footing that all of them share.

    An unchecked decoder's invalid corrections cannot be counted, so then nobody's are.
    """
    finished = [row for row in rows if row.status == "ok"]
    if any(row.unchecked for row in finished):
        finished = [_by_observables(row) for row in finished]
    return sorted(finished, key=lambda row: (row.ler, row.ler_high, row.us_per_shot))


def _by_observables(row: Row) -> Row:
    errors = row.observable_errors
    low, high = wilson(errors, row.shots)
    return replace(
        row, errors=errors, ler=errors / row.shots, ler_low=low, ler_high=high, score="observables"
    )
