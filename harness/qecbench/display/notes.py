"""The remarks under the tables: whatever a reader must know before trusting a number."""

from collections.abc import Iterator, Sequence

from qecbench.display.ranking import by_point, grouped
from qecbench.display.text import rate
from qecbench.results.row import Row


def _names(rows: Sequence[Row]) -> str:
    return ", ".join(dict.fromkeys(row.label for row in rows))


def point_notes(rows: Sequence[Row]) -> Iterator[str]:
    """For the ranked rows of one point."""
    unchecked = [row for row in rows if row.unchecked]
    if unchecked and len(unchecked) < len(rows):
        yield (
            f"All are ranked by observables alone, because of {_names(unchecked)}: an unchecked "
            "decoder gives no correction, and does not say when it found none."
        )
    elif rows and rows[0].score == "observables":
        yield "Only wrong observables count as failures."
    if any(row.multithreaded for row in rows):
        yield "* Used more than one core, so this time is not comparable."
    if cut := [row for row in rows if row.stopped == "interrupt"]:
        yield f"Cut short, and unfinished: {_names(cut)}."
    if cut := [row for row in rows if row.stopped == "seconds"]:
        yield f"Cut short by the time budget (--max-seconds): {_names(cut)}."
    if any(row.saturated for row in rows):
        yield "~ Near saturation, where failures cancel and the rate per round reads low."
    if split := [row for row in rows if row.detectors == "basis"]:
        yield f"Given one basis's detectors at a time: {_names(split)}."
    if censored := [f"{row.label} {row.censored:,}" for row in rows if row.censored]:
        yield f"Memories still alive at the end, whose rounds count too: {', '.join(censored)}."
    yield from _machine_notes(rows)
    for name, counted in _counted(rows).items():
        means = ", ".join(f"{row.label} {rate(row.counts[name] / row.shots)}" for row in counted)
        yield f"{name} per shot: {means}."


def _machine_notes(rows: Sequence[Row]) -> Iterator[str]:
    timed = [row for row in rows if row.machines]
    if len({machine for row in timed for machine in row.machines}) > 1:
        by_machine = grouped(timed, lambda row: next(iter(row.machines)))
        shown = "; ".join(f"{_names(group)} on {name}" for name, group in by_machine.items())
        yield f"These ran on different machines. Each time is from one of them: {shown}."


def _counted(rows: Sequence[Row]) -> dict[str, list[Row]]:
    names = dict.fromkeys(name for row in rows for name in row.counts)
    return {name: [row for row in rows if name in row.counts] for name in names}


def closing_notes(rows: Sequence[Row]) -> Iterator[str]:
    """What holds across the points is said once."""
    ran = [row for row in rows if row.status == "ok"]
    named = [row for row in ran if row.label.partition(":")[0] == row.decoder.partition(":")[0]]
    resolved = [row for row in named if not _settings(row.decoder) <= _settings(row.label)]
    if resolved:
        yield "Defaults chosen for the problem:"
        yield from (f"  {line}" for line in _resolved(resolved))
    if any(row.tied_with_best for row in ran):
        yield "† The best, and those that these shots cannot tell from it."
    points = len(by_point(rows))
    for status in ("skipped", "failed"):
        refused = [row for row in rows if row.status == status]
        for reason, group in grouped(refused, lambda row: row.reason).items():
            everywhere = len(group) == points * len({row.label for row in group})
            places = "" if everywhere else f" ({_places(group)})"
            yield f"{status.capitalize()} {_names(group)}{places}: {reason}"
            if group[0].reproduce:
                yield f"  {group[0].reproduce}"


def _settings(spec: str) -> set[str]:
    return set(spec.partition(":")[2].split(",")) - {"", "detectors=basis", "detectors=all"}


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
