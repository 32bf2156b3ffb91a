"""Which rows are compared with each other, and on what."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from qecbench.results.counting import rates
from qecbench.results.row import Row

Key = TypeVar("Key", bound=Hashable)


def grouped(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    groups: dict[Key, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def by_point(rows: Iterable[Row]) -> list[list[Row]]:
    return list(grouped(rows, point_of).values())


def point_of(row: Row) -> Hashable:
    """What the rows of one table have in common."""
    told = row.prior_p, row.window, row.sliding, row.max_rounds
    return row.point_id, row.code, row.noise, row.p, row.seed, told, row.score, row.latency


def ranked(rows: Sequence[Row]) -> list[Row]:
    """The rows that have results, best first, on a footing that all of them share.

    An unchecked decoder's invalid corrections cannot be counted, so then nobody's are.
    """
    finished = [row for row in rows if row.status == "ok"]
    lives = any(row.total_rounds for row in finished)
    if not lives and any(row.unchecked for row in finished):
        finished = [_by_observables(row) for row in finished]
    return sorted(finished, key=lambda row: (standing(row), row.us_per_shot or 0))


def standing(row: Row) -> tuple[float, int]:
    """Lower is better. No failure ranks just ahead of one, or a row of few shots would lead."""
    return max(row.errors, 1) / (row.total_rounds or row.shots or 1), min(row.errors, 1)


def _by_observables(row: Row) -> Row:
    return replace(row, **rates(vars(row), row.observable_errors, row.shots), score="observables")
