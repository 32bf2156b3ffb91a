"""What `bench threshold` prints."""

import math
from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.text import Text

from qecbench.analysis.findings import Estimate, Threshold
from qecbench.display.grids import grid, refusals
from qecbench.display.text import printable

# Λ is printed at this many rates, the lowest at which it is known. The JSON has them all.
SUPPRESSION_RATES = 3


def print_all(found: Sequence[Threshold], console: Console) -> None:
    tables: dict[str, list[Threshold]] = {}
    for each in found:
        tables.setdefault(title(each), []).append(each)
    for heading, group in tables.items():
        console.print(Text(printable(heading), style="bold"))
        ran = [each for each in group if each.status not in ("skipped", "failed")]
        if ran:
            ran.sort(key=lambda each: -(each.threshold or 0))
            console.print(grid(HEADINGS, map(cells, ran)), "")
        for each in ran:
            if lines := list(details(each)):
                console.print(grid((each.decoder, "", "value", "95% interval"), lines, left=2))
            for note in filter(None, (each.reason, *each.notes)):
                console.print(Text(printable(note if lines else f"{each.decoder}: {note}"), "dim"))
            console.print()
    console.print(*refusals(found), sep="", end="")


def title(found: Threshold) -> str:
    parts = [" ".join(found.codes), found.noise]
    parts += [] if found.prior_p is None else [f"prior p = {found.prior_p:g}"]
    parts += [f"deaths per {found.per}"] * (found.per != "shot")
    if found.windows:
        parts.append(f"window {'/'.join(map(str, found.windows))} ({found.sliding})")
    parts += ["wrong observables only"] * (found.score == "observables")
    return ", ".join(parts + ["bounded-distance fit"] * (found.method == "ebdd"))


HEADINGS = "decoder", "threshold", "95% interval", "ν", "χ²/dof", "shots", "verdict"


def cells(found: Threshold) -> tuple[str, ...]:
    return (
        found.decoder,
        *_with_interval(found.threshold, found.threshold_low, found.threshold_high),
        "" if found.nu is None else f"{found.nu:.2f}",
        "" if found.chi2 is None else f"{found.chi2:.1f}/{found.dof}",
        f"{found.shots:,}",
        found.status,
    )


def details(found: Threshold) -> Iterator[tuple[str, ...]]:
    """What, of which codes, its value and its interval."""
    if found.nu is not None:
        yield "exponent ν", "", *_with_interval(found.nu, found.nu_low, found.nu_high)
    if found.goodness is not None:
        yield "goodness of fit", "", f"{found.goodness:.2g}", ""
    for each in found.crossings:
        yield _line("t/n" if found.method == "ebdd" else "crossing", each)
    for each in found.pseudo_thresholds:
        if each.value is not None:
            yield _line("pseudo-threshold", each)
    known = [each for each in found.suppression if each.value is not None]
    rates = sorted({each.p or 0 for each in known})[:SUPPRESSION_RATES]
    for each in known:
        if each.p in rates:
            yield _line(f"Λ at p = {each.p:g}", each)


def _line(what: str, estimate: Estimate) -> tuple[str, ...]:
    value, interval = _with_interval(estimate.value, estimate.low, estimate.high)
    return what, " ".join(estimate.codes), value or "none found", interval


def _with_interval(value: float | None, low: float | None, high: float | None) -> tuple[str, str]:
    """With the decimals that show two digits of the interval's width."""
    if value is None:
        return "", ""
    width = abs(value) if low is None or high is None else high - low
    decimals = min(max(1 - math.floor(math.log10(width or 1)), 0), 9)
    ends = ("?" if end is None else f"{end:.{decimals}f}" for end in (low, high))
    return f"{value:.{decimals}f}", " – ".join(ends)
