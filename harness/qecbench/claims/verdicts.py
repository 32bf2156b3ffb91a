"""Holding each claim against its measurement."""

import math
from dataclasses import dataclass

from qecbench.claims.lab import Lab, Refused
from qecbench.claims.paper import Claim, Judgement, Measured, Paper, judge
from qecbench.errors import InputError, StoreError, describe


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """One claim, checked. `docs/papers.md` defines each field."""

    paper: str
    claim: str
    source: str
    published: float
    accepted_low: float | None
    accepted_high: float | None
    measured: float | None
    low: float | None
    high: float | None
    verdict: Judgement
    codes: tuple[str, ...]
    stand_in: bool
    failed: bool
    note: str | None


def check(paper: Paper, claim: Claim, lab: Lab) -> Verdict:
    """A claim that cannot be measured is undecided, and the others still run."""
    lab.used.clear()
    try:
        measured, failed = claim.measure(lab), False
    except StoreError:
        raise
    except Exception as error:
        reason = str(error) if isinstance(error, Refused | InputError) else describe(error)
        measured, failed = Measured(None, note=f"It could not be measured: {reason}"), True
    verdict = judge(claim.published, measured) if not failed else "undecided"
    notes = measured.note, claim.cause if verdict == "differs" else None
    return Verdict(
        paper=paper.name,
        claim=claim.text,
        source=claim.source,
        published=claim.published.value,
        accepted_low=_finite(claim.published.low),
        accepted_high=_finite(claim.published.high),
        measured=_finite(measured.value),
        low=_finite(measured.low),
        high=_finite(measured.high),
        verdict=verdict,
        codes=tuple(dict.fromkeys(row.code for row in lab.used)),
        stand_in=any(row.stand_in for row in lab.used),
        failed=failed,
        note=" ".join(filter(None, notes)) or None,
    )


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
