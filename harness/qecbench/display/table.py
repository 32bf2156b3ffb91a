"""The tables that `bench compare` prints: one for each point, within 80 columns."""

import re
from collections.abc import Iterator, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qecbench.display.ranking import by_point, grouped, ranked
from qecbench.display.text import interval, printable, quantity, rate
from qecbench.results.row import Row

NAME_WIDTH = 21


def print_tables(rows: Sequence[Row], console: Console) -> None:
    for point in by_point(rows):
        console.print(Text(printable(title(point[0])), style="bold"))
        if finished := ranked(point):
            console.print(_table(finished))
        for note in _notes(finished):
            console.print(Text(printable(note), style="dim"))
        console.print()
    for note in _closing_notes(rows):
        console.print(Text(printable(note), style="red" if note.startswith("Failed") else "dim"))


def title(row: Row) -> str:
    numbers = ", ".join(str(value) for value in (row.n, row.k, row.distance) if value is not None)
    prior = "" if row.prior_p is None else f", prior p = {row.prior_p:g}"
    stand_in = " (a stand-in)" if row.stand_in else ""
    return f"{row.code} [[{numbers}]]{stand_in}, {row.noise}, p = {row.p:g}{prior}"


def _table(rows: Sequence[Row]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    table.add_column("decoder", overflow="fold")
    for heading in ("rate", "95% interval", "errors", "shots", "iter.", "µs/shot"):
        table.add_column(heading, justify="right", no_wrap=True)
    for row in rows:
        low, high = row.ler_low or 0, row.ler_high or 0
        table.add_row(
            Text(_wrapped(printable(row.label))),
            rate(row.ler) if row.ler else f"<{rate(high, digits=2)}",
            interval(low, high),
            f"{row.errors:,}",
            f"{row.shots:,}",
            "" if row.iterations is None else quantity(row.iterations),
            quantity(row.us_per_shot or 0) + "*" * row.multithreaded,
        )
    return table


def _wrapped(label: str) -> str:
    """A long spec breaks after its colon and commas, not in the middle of a word."""
    return label if len(label) <= NAME_WIDTH else re.sub(r"([:,])", "\\1\n ", label)


def _names(rows: Sequence[Row]) -> str:
    return ", ".join(dict.fromkeys(row.label for row in rows))


def _notes(rows: Sequence[Row]) -> Iterator[str]:
    if unchecked := [row for row in rows if row.unchecked]:
        yield (
            f"All are ranked by observables alone, because {_names(unchecked)} is unchecked: it "
            "gives no correction, and does not say when it found none."
        )
    elif rows and rows[0].score == "observables":
        yield "Only wrong observables count as failures."
    if any(row.multithreaded for row in rows):
        yield "* Used more than one core, so this time is not comparable."
    if cut := [row for row in rows if row.stopped == "interrupt"]:
        yield f"Cut short by Ctrl-C: {_names(cut)}."
    for name, counted in _counted(rows).items():
        means = ", ".join(f"{row.label} {rate(row.counts[name] / row.shots)}" for row in counted)
        yield f"{name} per shot: {means}."


def _counted(rows: Sequence[Row]) -> dict[str, list[Row]]:
    names = dict.fromkeys(name for row in rows for name in row.counts)
    return {name: [row for row in rows if name in row.counts] for name in names}


def _closing_notes(rows: Sequence[Row]) -> Iterator[str]:
    """What holds across the points is said once."""
    ran = [row for row in rows if row.status == "ok"]
    resolved = [row for row in ran if not _settings(row.decoder) <= _settings(row.label)]
    if resolved:
        yield f"Defaults chosen for the problem: {'; '.join(_resolved(resolved))}."
    points = len(by_point(rows))
    for status in ("skipped", "failed"):
        refused = [row for row in rows if row.status == status]
        for reason, group in grouped(refused, lambda row: row.reason).items():
            everywhere = len(group) == points * len({row.label for row in group})
            places = "" if everywhere else f" ({_places(group)})"
            yield f"{status.capitalize()} {_names(group)}{places}: {reason}"


def _settings(spec: str) -> set[str]:
    return set(spec.partition(":")[2].split(",")) - {""}


def _resolved(rows: Sequence[Row]) -> Iterator[str]:
    for same_label in grouped(rows, lambda row: row.label).values():
        specs = grouped(same_label, lambda row: row.decoder)
        for spec, group in specs.items():
            yield spec if len(specs) == 1 else f"{spec} ({_places(group)})"


def _places(rows: Sequence[Row]) -> str:
    count = len(by_point(rows))
    codes = list(dict.fromkeys(row.code for row in rows))
    on = ", ".join(codes) if len(codes) <= 3 else f"{len(codes)} codes"
    return f"on {on}, at {count} point{'s' * (count != 1)}"
