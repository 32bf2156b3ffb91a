"""A decoder's findings at every point, put together for people to read."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qecbench.checking.rules import COMPILE, RULES
from qecbench.checking.running import Finding

FACTORY = "the class"
_MENDS = {name: rule.mend for name, rule in RULES.items()} | {
    FACTORY: "Make it a `@dataclass(frozen=True)` that pickles, with locks, files and handles made "
    "in `compile`, and with `presets` that its own parameters accept."
}
_NOWHERE = (
    "It was skipped on every problem, so nothing is checked. Name one that it supports, with "
    "--codes, --noise and --p, or --circuits."
)


@dataclass(frozen=True)
class Report:
    decoder: str
    findings: list[Finding]

    @property
    def passed(self) -> bool:
        return all(entry["status"] != "failed" for entry in self.entries())

    def entries(self) -> Iterator[dict[str, Any]]:
        """For each check that was reached: its first failure, or how often it held."""
        for check in (FACTORY, *RULES):
            found = [finding for finding in self.findings if finding.check == check]
            failed = [finding for finding in found if finding.status == "failed"]
            held = [finding.point for finding in found if finding.status == "ok"]
            entry: dict[str, Any] = {"decoder": self.decoder, "check": check, "status": "ok"}
            entry |= {"reason": None, "mend": None, "passed_on": list(filter(None, held))}
            entry["failed_on"] = [finding.point for finding in failed if finding.point]
            if failed:
                yield entry | {
                    "status": "failed",
                    "reason": failed[0].reason,
                    "mend": _MENDS[check],
                }
            elif held:
                yield entry
            elif check == COMPILE and found:
                yield entry | {"status": "failed", "reason": found[0].reason, "mend": _NOWHERE}
            elif found:
                yield entry | {"status": "skipped", "reason": found[0].reason}

    def declined(self) -> dict[str, list[str]]:
        """The points that it does not support, by its reasons."""
        points: dict[str, list[str]] = {}
        for finding in self.findings:
            if finding.check == COMPILE and finding.status == "skipped":
                points.setdefault(str(finding.reason), []).append(finding.point)
        return points


def failure_lines(entry: dict[str, Any]) -> list[str]:
    first, *others = entry["failed_on"] or [""]
    lines = [f"On {first}: {entry['reason']}" if first else f"Because {entry['reason']}"]
    lines += [f"Also on {'; '.join(others)}"] if others else []
    return [*lines, f"To mend it: {entry['mend']}"]
