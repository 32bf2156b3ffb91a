"""The page's tables. Each cell has the text that is read, and the value that it is sorted by."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from qecbench.analysis.findings import Threshold
from qecbench.display import floor_table, threshold_table
from qecbench.display.measures import decoding_time
from qecbench.display.ranking import by_point, ranked
from qecbench.display.text import interval, p_value, quantity, rate, ratio
from qecbench.display.tradeoff import pareto_front
from qecbench.results.row import Row
from qecbench.strata.findings import Floor


class Cell(NamedTuple):
    text: str
    value: float | None = None


class Table(NamedTuple):
    """Each line is a decoder's label and its cells. The first `names` columns are text."""

    headings: list[str]
    lines: list[tuple[str, list[Cell]]]
    names: int = 2


def results_table(experiments: Sequence[tuple[str, list[Row]]]) -> Table:
    lines = []
    for name, rows in experiments:
        for point in sorted(by_point(rows), key=lambda point: point[0].p or 0):
            front = set(map(id, pareto_front(finished := ranked(point))))
            for row in finished:
                cells = [Cell(row.label), Cell(name), *(cell(row) for cell in _COLUMNS.values())]
                lines.append((row.label, [*cells, _flag(id(row) in front and len(finished) > 1)]))
    return _trimmed(["decoder", "experiment", *_COLUMNS, "Pareto front"], lines)


def thresholds_table(found: Sequence[Threshold]) -> Table:
    lines = []
    for each in found:
        fit = each.chi2 / each.dof if each.chi2 is not None and each.dof else None
        values = each.threshold, each.threshold_low, each.nu, fit, each.shots, None
        lines.append(_line(threshold_table.title(each), threshold_table.cells(each), values))
    return _trimmed(["decoder", "codes and noise", *threshold_table.HEADINGS[1:]], lines)


def floors_table(found: Sequence[Floor]) -> Table:
    lines = []
    for each in found:
        shown = each.ler_high if each.bound_only else each.ler
        values = shown, each.ler_high, each.extrapolated_ler, each.lightest_weight, each.shots
        lines.append(_line(floor_table.title(each), floor_table.cells(each), values))
    return _trimmed(["decoder", "experiment", *floor_table.HEADINGS[1:]], lines)


def _line(title: str, texts: Sequence[str], values: Sequence[Any]) -> tuple[str, list[Cell]]:
    return texts[0], [Cell(texts[0]), Cell(title), *map(Cell, texts[1:], values)]


def _trimmed(headings: list[str], lines: list[tuple[str, list[Cell]]]) -> Table:
    """Without its empty columns."""
    kept = [i for i in range(len(headings)) if i < 2 or any(cells[i].text for _, cells in lines)]
    return Table([headings[i] for i in kept], [(d, [cells[i] for i in kept]) for d, cells in lines])


def _number(value: float | None, written: Callable[[Any], str] = quantity, mark: str = "") -> Cell:
    return Cell("") if value is None else Cell(written(value) + mark, value)


def _flag(holds: bool | None) -> Cell:
    return Cell("yes", 0) if holds else Cell("")


def _rate(value: float | None, high: float | None, mark: str = "") -> Cell:
    if value is None or high is None:
        return Cell("")
    return Cell(mark + rate(value), value) if value else Cell(f"<{rate(high, digits=2)}", high)


def _interval(low: float | None, high: float | None) -> Cell:
    if low is None:
        return Cell("")
    return Cell(f"{rate(low)} – ∞" if high is None else interval(low, high), low)


def _per_shot(cell: Callable[[Row], Cell]) -> Callable[[Row], Cell]:
    """The share of memories that died is no rate."""
    return lambda row: Cell("") if row.total_rounds else cell(row)


_COLUMNS: dict[str, Callable[[Row], Cell]] = {
    "p": lambda row: _number(row.p, "{:g}".format),
    "rate": _per_shot(lambda row: _rate(row.ler, row.ler_high)),
    "95% interval": _per_shot(lambda row: _interval(row.ler_low, row.ler_high)),
    "tied with best": lambda row: _flag(row.tied_with_best),
    "per round": lambda row: _rate(row.ler_per_round, row.ler_per_round_high, "~" * row.saturated),
    "interval per round": lambda row: _interval(row.ler_per_round_low, row.ler_per_round_high),
    "lifetime": lambda row: _number(row.lifetime),
    "ratio": lambda row: _number(row.ratio, ratio),
    "interval of ratio": lambda row: _interval(row.ratio_low, row.ratio_high),
    "p-value": lambda row: _number(row.p_value, p_value),
    "errors": lambda row: _number(row.errors, "{:,}".format),
    "shots": lambda row: _number(row.shots, "{:,}".format),
    "iterations": lambda row: _number(row.iterations),
    "µs/shot": _per_shot(lambda row: _number(row.us_per_shot, mark="*" * row.multithreaded)),
    "µs/round": lambda row: _number(decoding_time(row) if row.total_rounds else None),
    "median µs": lambda row: _number(row.latency_median_us),
    "99th percentile µs": lambda row: _number(row.latency_p99_us),
    "maximum µs": lambda row: _number(row.latency_max_us),
}
