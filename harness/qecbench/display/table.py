"""The tables that `bench compare` prints: one for each point, within 80 columns."""

import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qecbench.display.notes import closing_notes, point_notes
from qecbench.display.ranking import by_point, ranked
from qecbench.display.text import interval, p_value, printable, quantity, rate, ratio
from qecbench.results.row import Row

# A table of circuits has a column for the rate per round, and needs this much to keep iterations.
WIDE = 92

Columns: TypeAlias = dict[str, Callable[[Row], str]]


def print_tables(rows: Sequence[Row], console: Console, baseline: str | None = None) -> None:
    width = console.width
    for point in by_point(rows):
        console.print(Text(printable(title(point[0])), style="bold"))
        if finished := ranked(point):
            console.print(_table(finished, _main_columns(finished, width), width))
        if timed := [row for row in finished if row.latency_max_us is not None]:
            console.print("", _table(timed, _LATENCY, width, "latency, µs"))
        if paired := [row for row in finished if row.ratio_low is not None]:
            corner = f"against {baseline or 'the baseline'}"
            console.print("", _table(paired, _RATIOS, width, corner))
        for note in point_notes(finished):
            console.print(Text(printable(note), style="dim"))
        console.print()
    for note in closing_notes(rows):
        style = "red" if note.startswith("Failed") else "dim"
        # A command to be copied must stay on one line.
        console.print(Text(printable(note), style=style), soft_wrap=note.startswith(" "))


def title(row: Row) -> str:
    numbers = ", ".join(str(value) for value in (row.n, row.k, row.distance) if value is not None)
    code = row.code + f" [[{numbers}]]" * (row.k is not None) + " (a stand-in)" * row.stand_in
    parts = [code, row.noise * (row.noise != "file")]
    parts += [] if row.p is None else [f"p = {row.p:g}"]
    parts += [] if row.prior_p is None else [f"prior p = {row.prior_p:g}"]
    parts += [f"{row.rounds:,} rounds"] if row.rounds and "rounds=" not in row.noise else []
    parts += [f"window {row.window} ({row.sliding})"] if row.window else []
    parts += [f"lives of up to {row.max_rounds:,} rounds"] if row.max_rounds else []
    parts += [f"seed {row.seed}"] if row.seed else []
    parts += ["one shot at a time"] * row.latency
    return ", ".join(filter(None, parts))


def _table(rows: Sequence[Row], columns: Columns, width: int, corner: str = "decoder") -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    table.add_column(Text(printable(corner)), overflow="fold")
    for heading in columns:
        table.add_column(heading, justify="right", no_wrap=True)
    cells = [[cell(row) for cell in columns.values()] for row in rows]
    room = width - sum(max(map(len, column)) + 2 for column in zip(columns, *cells, strict=True))
    for row, numbers in zip(rows, cells, strict=True):
        table.add_row(Text(_wrapped(printable(row.label), room)), *numbers)
    return table


def _main_columns(rows: Sequence[Row], width: int) -> Columns:
    def tie(row: Row) -> str:
        return "†" if row.tied_with_best else " " * any(each.tied_with_best for each in rows)

    if any(row.total_rounds for row in rows):
        return {
            "per round": lambda row: _per_round(row) + tie(row),
            "95% interval": lambda r: interval(r.ler_per_round_low or 0, r.ler_per_round_high or 0),
            "lifetime": _lifetime,
            "deaths": lambda row: f"{row.errors:,}",
            "rounds": lambda row: f"{row.total_rounds:,}",
            "µs/round": lambda row: _time(row, row.shots / (row.total_rounds or 1)),
        }
    columns: Columns = {
        "rate": lambda row: _rate(row.ler, row.ler_high) + tie(row),
        "95% interval": lambda row: interval(row.ler_low or 0, row.ler_high or 0),
        "per round": _per_round,
        "errors": lambda row: f"{row.errors:,}",
        "shots": lambda row: f"{row.shots:,}",
        "iter.": lambda row: _quantity(row.iterations),
        "µs/shot": _time,
    }
    if all(row.ler_per_round is None for row in rows):
        del columns["per round"]
    elif width < WIDE:
        del columns["iter."]
    return columns


def _rate(value: float | None, high: float | None) -> str:
    return rate(value) if value else f"<{rate(high or 0, digits=2)}"


def _per_round(row: Row) -> str:
    if row.ler_per_round is None:
        return ""
    return "~" * row.saturated + _rate(row.ler_per_round, row.ler_per_round_high)


def _lifetime(row: Row) -> str:
    return (
        quantity(row.lifetime)
        if row.lifetime
        else f">{quantity(1 / (row.ler_per_round_high or 1))}"
    )


def _time(row: Row, scale: float = 1) -> str:
    return (
        ""
        if row.us_per_shot is None
        else quantity(row.us_per_shot * scale) + "*" * row.multithreaded
    )


def _quantity(value: float | None) -> str:
    return "" if value is None else quantity(value)


def _ratio(value: float | None, otherwise: str) -> str:
    return otherwise if value is None else ratio(value)


_LATENCY: Columns = {
    "median": lambda row: _quantity(row.latency_median_us),
    "99th percentile": lambda row: _quantity(row.latency_p99_us),
    "maximum": lambda row: _quantity(row.latency_max_us),
}
_RATIOS: Columns = {
    "ratio": lambda row: _ratio(row.ratio, ""),
    "95% interval": lambda row: f"{_ratio(row.ratio_low, '0')} – {_ratio(row.ratio_high, '∞')}",
    "p-value": lambda r: "" if r.p_value is None else p_value(r.p_value),
    "shared shots": lambda row: f"{row.shared_shots:,}" if row.shared_shots else "unpaired",
}


def _wrapped(label: str, room: int) -> str:
    """A long spec breaks after its punctuation, not in the middle of a word."""
    pieces = []
    for piece in re.split(r"(?<=[:,/])|(?<=\.)(?=\D)", label):
        pieces += [piece] if len(piece) < room else re.split(r"(?<==)", piece)
    lines = [""]
    for piece in pieces:
        if lines[-1].strip() and len(lines[-1] + piece) > room:
            lines.append(" ")
        lines[-1] += piece
    return "\n".join(lines)
