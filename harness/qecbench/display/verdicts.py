"""The tables that `bench reproduce` prints."""

from collections import Counter
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qecbench.claims.verdicts import Verdict
from qecbench.display.text import printable

STYLES = {"reproduced": "green", "differs": "red", "undecided": "yellow"}


def print_verdicts(title: str, verdicts: Sequence[Verdict], console: Console) -> None:
    console.print(Text(printable(title), style="bold"))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    table.add_column("claim", overflow="fold")
    for heading in ("published\n(accepted)", "measured\n(95% interval)", "verdict"):
        table.add_column(heading, no_wrap=True)
    for each in verdicts:
        claim = Text(printable(described(each)))
        if each.note:
            claim.append(f"\n{printable(each.note)}", style="dim")
        numbers = ("\n".join(pair) for pair in (published(each), measured(each)))
        table.add_row(claim.append("\n"), *numbers, Text(each.verdict, style=STYLES[each.verdict]))
    console.print(table, tallied(verdicts))


def described(each: Verdict) -> str:
    return f"{each.claim} ({each.source}{'; on a stand-in code' * each.stand_in})"


def published(each: Verdict) -> tuple[str, str]:
    return _with_range(each.published, each.accepted_low, each.accepted_high)


def measured(each: Verdict) -> tuple[str, str]:
    return _with_range(each.measured, each.low, each.high)


def tallied(verdicts: Sequence[Verdict]) -> str:
    counts: Counter[str] = Counter(each.verdict for each in verdicts)
    return "{reproduced} reproduced, {differs} differing, {undecided} undecided.".format_map(counts)


def _with_range(value: float | None, low: float | None, high: float | None) -> tuple[str, str]:
    if low == high:
        return _number(value), ""
    if low is None or high is None:
        return _number(value), f"(≤ {_number(high)})" if low is None else f"(≥ {_number(low)})"
    return _number(value), f"({_number(low)}–{_number(high)})"


def _number(value: float | None) -> str:
    if value is None:
        return "none"
    if value and abs(value) < 0.001:
        return f"{value:.1e}".replace("e-0", "e-")
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
