"""Which rows belong to one threshold: one decoder and noise, on the sizes of a family of codes."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from qecbench.analysis.curves import Curves
from qecbench.analysis.findings import Method
from qecbench.display.ranking import grouped
from qecbench.results.counting import rates
from qecbench.results.row import Row

# A spec's leading value; or in a name like d=5,r=5,p=0.001.stim, the distance and the rounds.
_SIZE = re.compile(r"(?<=:)[^=,:]*(,|$)|(?<![a-z])(d|distance|r|rounds)=\d+")
_RATE = re.compile(r"[,_-]?(?<![a-z])p=\d*\.?\d+(e-?\d+)?")


@dataclass(frozen=True, eq=False)
class Series:
    """`rows` are as they were given, whatever their status."""

    rows: Sequence[Row]
    method: Method = "scaling"

    @cached_property
    def measure(self) -> Literal["distance", "n", "detectors"]:
        """What a code's size is: its distance, if those are known and tell the codes apart."""
        distances = {row.code: row.distance for row in self.rows}
        usable = all(distances.values()) and len(set(distances.values())) == len(distances)
        lengths = all(row.n for row in self.rows)
        if usable and not (self.method == "ebdd" and lengths):
            return "distance"
        return "n" if lengths else "detectors"

    def size(self, row: Row) -> int:
        return (row.distance if self.measure == "distance" else _length(row)) or 0

    @cached_property
    def codes(self) -> dict[int, str]:
        """By size, the smallest first."""
        return dict(sorted((self.size(row), row.code) for row in self.rows))

    @cached_property
    def points(self) -> list[Row]:
        """One row for each size and p above 0, sorted by both, with its seeds added up."""
        ran = (row for row in self.rows if row.status == "ok" and row.shots and row.p)
        counted = (row for row in ran if self.per != "round" or not dies_at_once(row))
        groups = grouped(counted, lambda row: (self.size(row), row.p))
        return [_pooled(groups[place]) for place in sorted(groups)]

    @cached_property
    def curves(self) -> Curves:
        entries = [(self.size(r), r.p, r.errors, self._trials(r)) for r in self.points]
        return Curves(*np.array(entries, float).reshape(-1, 4).T)

    @cached_property
    def per(self) -> Literal["shot", "round", "d rounds"]:
        if not any(row.total_rounds for row in self.rows):
            return "shot"
        return "d rounds" if self.method == "blocks" and self.measure == "distance" else "round"

    def _trials(self, row: Row) -> int:
        if self.per == "d rounds":
            return max(round((row.total_rounds or 0) / self.size(row)), row.errors, 1)
        return row.total_rounds or row.shots


def dies_at_once(row: Row) -> bool:
    """No life is shorter than a window, so here the rate per round measures only the window."""
    return row.lifetime is not None and row.lifetime < 1.5 * (row.window or 1)


def series_of(rows: Iterable[Row], method: Method | None = None) -> list[Series]:
    """Rows with no p, or no size, belong to none."""
    sized = (
        _without_p(row) for row in rows if row.p is not None and (row.distance or _length(row))
    )
    found = []
    for alike in grouped(sized, _decoding).values():
        for family in families(alike):
            # Rounds and windows are either the same for all sizes, or grow with the distance.
            ways = [grouped(family, _fixed_times), grouped(family, _growing_times)]
            chosen = method or ("blocks" if _is_life(family[0]) else "scaling")
            found += [Series(each, chosen) for each in min(ways, key=len).values()]
    return found


def families(rows: Sequence[Row]) -> list[list[Row]]:
    """Codes whose specs differ only in their leading size; failing that, those of one name."""
    found: list[list[Row]] = []
    for named in grouped(rows, lambda row: row.code.partition(":")[0] * (":" in row.code)).values():
        by_settings = grouped(named, lambda row: _SIZE.sub("", row.code))
        sizes = {row.code: (_length(row), row.distance) for row in named}
        one_each = len(by_settings) == len(sizes) == len(set(sizes.values()))
        for family in [named] if one_each else by_settings.values():
            lengths = {row.code: _length(row) or row.distance for row in family}
            distinct = len(set(lengths.values())) == len(lengths)
            found += [family] if distinct else grouped(family, lambda row: row.code).values()
    return found


def _length(row: Row) -> int | None:
    """A user's circuit does not say how many qubits its code has."""
    detectors = row.metadata.get("detectors")
    return row.n or (detectors if isinstance(detectors, int) else None)


def _without_p(row: Row) -> Row:
    """Files with their noise in them are one code, if their names differ only in p."""
    return row if row.n else replace(row, code=_RATE.sub("", row.code))


def _is_life(row: Row) -> bool:
    return row.total_rounds is not None or row.max_rounds is not None


def _decoding(row: Row) -> Hashable:
    noise = re.sub(r"[:,]rounds=\d+", "", row.noise).replace(",", ":")
    return row.label, noise, row.prior_p, row.score, row.sliding, _is_life(row)


def _fixed_times(row: Row) -> Hashable:
    return row.noise, row.window


def _growing_times(row: Row) -> Hashable:
    return tuple(rounds and rounds / (row.distance or 1) for rounds in (row.rounds, row.window))


def _pooled(rows: Sequence[Row]) -> Row:
    """Runs with one seed share their shots, so only the longest of them counts."""
    seeds = grouped(rows, lambda row: row.seed).values()
    runs = [max(same, key=lambda row: row.shots) for same in seeds]
    if len(runs) == 1:
        return runs[0]
    errors, shots = sum(row.errors for row in runs), sum(row.shots for row in runs)
    lived = sum(row.total_rounds or 0 for row in runs)
    return replace(runs[0], shots=shots, **rates(vars(runs[0]), errors, shots, lived))
