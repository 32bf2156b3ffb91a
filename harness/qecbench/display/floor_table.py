"""What `bench floor` prints."""

from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.text import Text

from qecbench.display.grids import grid, refusals
from qecbench.display.text import interval, printable, rate
from qecbench.strata.findings import Floor

HEADINGS = "decoder", "rate", "95% interval", "extrapolated", "lightest", "shots"
LONGEST_ERROR = 150
LEGEND = (
    "lightest: the weight of the lightest failing error found; = if all lighter ones were tried. "
    "extrapolated: a model's guess at the weights where none failed; it has no interval."
)


def print_all(found: Sequence[Floor], console: Console) -> None:
    tables: dict[str, list[Floor]] = {}
    for each in found:
        tables.setdefault(title(each), []).append(each)
    for heading, group in tables.items():
        console.print(Text(printable(heading), style="bold"))
        if ran := [each for each in group if each.status == "ok"]:
            ran.sort(key=lambda each: each.ler_high or 0)
            console.print(grid(HEADINGS, map(cells, ran)))
        for note in (note for each in ran for note in notes(each)):
            console.print(Text(printable(note), "dim"))
        console.print()
    if any(each.status == "ok" for each in found):
        console.print(Text(LEGEND, "dim"))
    console.print(*refusals(found), sep="", end="")


def title(found: Floor, *, with_p: bool = True) -> str:
    parts = [found.code + " (a stand-in)" * found.stand_in, found.noise * (found.noise != "file")]
    parts += [f"p = {found.p:g}"] if with_p and found.p is not None else []
    parts += [] if found.prior_p is None else [f"prior p = {found.prior_p:g}"]
    parts += [f"window {found.window} ({found.sliding})"] if found.window else []
    parts += [f"seed {found.seed}"] if found.seed else []
    parts += ["wrong observables only"] * (found.score == "observables")
    return ", ".join(filter(None, parts))


def cells(found: Floor) -> tuple[str, ...]:
    low, high, lightest = found.ler_low or 0, found.ler_high or 0, found.lightest_weight
    proven = lightest == (0 if found.corrects is None else found.corrects + 1)
    return (
        found.decoder,
        f"<{rate(high, digits=2)}" if found.bound_only else rate(found.ler or 0),
        "exact" if low == high else interval(low, high),
        "" if found.extrapolated_ler is None else f"~{rate(found.extrapolated_ler, digits=2)}",
        "none" if lightest is None else f"{'=' if proven else '≤'} {lightest}",
        f"{found.shots:,}",
    )


def notes(found: Floor) -> Iterator[str]:
    said = [f"corrects every error up to weight {found.corrects}"] if found.corrects else []
    if (error := found.lightest_error) is not None:
        said.append(f"fails on {error[:LONGEST_ERROR]}{'…' * (len(error) > LONGEST_ERROR)}")
    if said:
        yield f"{found.decoder} {', and '.join(said)}."
    if found.ler_per_round_high:
        span = interval(found.ler_per_round_low or 0, found.ler_per_round_high)
        yield f"{found.decoder} per round, over {found.rounds:,}: {span}."
    if found.unchecked:
        yield f"{found.decoder} is unchecked: only its wrong observables could be counted."
