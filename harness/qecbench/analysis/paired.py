"""Which decoder is better: each row against the baseline and the best, on the shots they share."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from typing import Any

from qecbench.analysis.ratios import LEVEL, Ratio, paired_ratio, unpaired_ratio
from qecbench.display.ranking import by_point, ranked
from qecbench.errors import InputError, unknown
from qecbench.results.result import Result
from qecbench.results.row import Row


def annotate(results: Sequence[Result], baseline: str | None = None) -> list[Row]:
    """The rows, in their order, with `tied_with_best` and any ratios to the baseline filled in."""
    rows = [result.row for result in results]
    label = None
    if baseline is not None and rows:
        label = baseline_label(baseline, ((row.label, row.decoder) for row in rows))
    result_of = {id(result.row): result for result in results}
    found: dict[int, dict[str, Any]] = {}
    for point in by_point(rows):
        table = [result_of[id(row)] for row in point if row.status == "ok" and row.shots]
        wrong_only = any(row.score == "observables" for row in ranked(point))
        base = next((result for result in table if result.row.label == label), None)
        for result, tied in zip(table, _tied_with_best(table, wrong_only), strict=True):
            fields = found[id(result.row)] = {"tied_with_best": tied}
            if base is not None:
                ratio, shared = contrast(result, base, wrong_only)
                fields |= zip(("ratio", "ratio_low", "ratio_high", "p_value"), ratio, strict=True)
                fields["shared_shots"] = shared
    return [_replaced(row, found.get(id(row), {})) for row in rows]


def _replaced(row: Row, fields: dict[str, Any]) -> Row:
    """As `dataclasses.replace`, which would take a fifth of the time of opening a large store."""
    row = copy(row)
    vars(row).update(fields)
    return row


def baseline_label(baseline: str, decoders: Iterable[tuple[str, str]]) -> str:
    """The one label that `baseline` means, among pairs of a label and its decoder's full spec."""
    pairs = dict.fromkeys(decoders)
    name, settings = _parts(baseline)
    related = [(label, spec) for label, spec in pairs if _parts(spec)[0] == name]
    for matches in (
        [label for label, _ in pairs if label == baseline],
        [label for label, _ in pairs if _parts(label) == (name, settings)],
        [label for label, spec in related if _parts(spec)[1] == settings],
        [label for label, spec in related if _parts(spec)[1] | _parts(label)[1] >= settings],
    ):
        if len(labels := list(dict.fromkeys(matches))) > 1:
            raise InputError(f"the baseline {baseline!r} could be {' or '.join(labels)}")
        if labels:
            return labels[0]
    raise unknown("baseline", baseline, dict.fromkeys(label for label, _ in pairs))


def _parts(spec: str) -> tuple[str, set[str]]:
    name, _, settings = spec.strip().lower().partition(":")
    return name, set(settings.split(",")) - {""}


def contrast(first: Result, second: Result, wrong_only: bool = False) -> tuple[Ratio, int]:
    """The ratio of two results' rates on the shots that they share, and the number of those.

    Results that share none, and lifetimes, are compared as independent counts.
    """
    if first is second:
        return Ratio(1.0, 1.0, 1.0, 1.0), first.row.shots
    shared = both = ours = theirs = 0
    others = {} if second.row.total_rounds else {(c.number, c.digest): c for c in second.chunks}
    for chunk in first.chunks if others else ():
        if (other := others.get((chunk.number, chunk.digest))) is None:
            continue
        a, b = (chunk.wrong, other.wrong) if wrong_only else (chunk.failed, other.failed)
        shots = min(chunk.shots, other.shots)
        if chunk.shots != other.shots:
            a, b = a & (1 << shots) - 1, b & (1 << shots) - 1
        shared += shots
        both += (a & b).bit_count()
        ours += a.bit_count()
        theirs += b.bit_count()
    if not shared:
        return unpaired_ratio(*_counts(first.row, wrong_only), *_counts(second.row, wrong_only)), 0
    return paired_ratio(both, ours - both, theirs - both), shared


def _counts(row: Row, wrong_only: bool) -> tuple[int, int]:
    return row.observable_errors if wrong_only else row.errors, row.total_rounds or row.shots


def _tied_with_best(table: Sequence[Result], wrong_only: bool) -> Sequence[bool | None]:
    """Drop those that a leader beats, the clearest first, until one is not clear enough.

    Any of the remaining decoders could have come out best and any other worst, so each step
    shares the 5% among all their pairs, not only among the pairs that hold a leader.
    """
    if len(table) < 2:
        return [None] * len(table)
    tied, leaders = [True] * len(table), list(_leaders(table, wrong_only))
    beaten = []
    for i, result in enumerate(table):
        ratios = (contrast(result, leader, wrong_only)[0] for leader in leaders)
        # On the shots that they share, a decoder can also be ahead of a leader.
        worse = (each.p_value for each in ratios if each.value is None or each.value > 1)
        beaten.append((min(worse, default=1), i))
    for dropped, (p_value, i) in enumerate(sorted(beaten)[:-1]):
        left = len(table) - dropped
        if p_value * left * (left - 1) / 2 > LEVEL:
            break
        tied[i] = False
    return tied


def _leaders(table: Sequence[Result], wrong_only: bool) -> Iterator[Result]:
    """The best, and the best of those that ran longer: one of few shots can beat nobody."""
    counts = [_counts(result.row, wrong_only) for result in table]
    longest = 0
    for _, trials, i in sorted((errors / n, -n, i) for i, (errors, n) in enumerate(counts)):
        if -trials > longest:
            longest = -trials
            yield table[i]
