"""The quantities of a row that can be drawn."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from qecbench.results.row import Row

Values: TypeAlias = tuple[float | None, float | None, float | None]


class Measure(NamedTuple):
    """Attributes:
    of: a row's value and interval, or None if it has none. With no value, the last is a bound.
    bound: the marker of such a bound.
    even: a value that is worth a guide line.
    is_rate: whether it is the failures per shot.
    """

    name: str
    of: Callable[[Row], Values | None]
    bound: str = "v"
    even: float | None = None
    is_rate: bool = False


def main_measure(rows: Sequence[Row]) -> Measure:
    """What the rows are ranked by."""
    if rows[0].total_rounds:
        return Measure("deaths per round, with 95% interval", _per_round)
    return Measure(f"{_counted(rows)} per shot, with 95% interval", _per_shot, is_rate=True)


def other_measures(rows: Sequence[Row], *, iterations: bool) -> Iterator[Measure]:
    if rows[0].total_rounds:
        measures = [Measure("lifetime (rounds), with 95% interval", _lifetime, "^")]
    else:
        measures = [Measure(f"{_counted(rows)} per round, with 95% interval", _per_round)]
    measures.append(Measure("ratio to the baseline, with 95% interval", _ratio, even=1))
    if iterations:
        measures.append(Measure("mean iterations per shot", _iterations))
    return (measure for measure in measures if any(map(measure.of, rows)))


def decoding_time(row: Row) -> float | None:
    """Microseconds per shot; or per round, of a lifetime."""
    return row.us_per_shot and row.us_per_shot * row.shots / (row.total_rounds or row.shots)


def _counted(rows: Sequence[Row]) -> str:
    return "wrong observables" if rows[0].score == "observables" else "failures"


def _per_shot(row: Row) -> Values:
    return row.ler, row.ler_low, row.ler_high


def _per_round(row: Row) -> Values | None:
    if row.ler_per_round is None:
        return None
    return row.ler_per_round, row.ler_per_round_low, row.ler_per_round_high


def _lifetime(row: Row) -> Values:
    least = 1 / (row.ler_per_round_high or 1)
    return (
        (row.lifetime, least, 1 / row.ler_per_round_low)
        if row.ler_per_round_low
        else (None, None, least)
    )


def _ratio(row: Row) -> Values | None:
    """Without a failure of the baseline's, there is no ratio to draw."""
    return None if row.ratio is None else (row.ratio, row.ratio_low, row.ratio_high)


def _iterations(row: Row) -> Values | None:
    return (row.iterations,) * 3 if row.iterations else None
