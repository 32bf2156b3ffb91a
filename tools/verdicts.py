"""Rewrite the verdicts and figures of `docs/papers.md` from a run, which resumes from a store."""

import sys
from pathlib import Path

import qecbench
from qecbench.claims.papers import offered
from qecbench.display.verdicts import described, measured, published, tallied
from qecbench.plugins.registry import Registry

DOCS = Path(__file__).resolve().parent.parent / "docs"
MARK = "<!-- `make verdicts` writes everything below. -->"
HEADING = ["| claim | published (accepted) | measured (95% interval) | verdict |", "|---" * 4 + "|"]


def section(name: str, citation: str, verdicts: list[qecbench.Verdict]) -> list[str]:
    """Each note stands once, under the table."""
    notes = list(dict.fromkeys(each.note for each in verdicts if each.note))
    lines = [f"### {name}", "", f"{citation}. {tallied(verdicts)}", "", *HEADING]
    for each in verdicts:
        verdict = "**differs**" if each.verdict == "differs" else each.verdict
        verdict += f" (note {notes.index(each.note) + 1})" if each.note else ""
        numbers = (" ".join(pair).strip() for pair in (published(each), measured(each)))
        lines.append(f"| {' | '.join([described(each), *numbers, verdict])} |")
    if notes:
        lines += ["", *(f"{number}. {note}" for number, note in enumerate(notes, 1))]
    return [*lines, "", f"![The figures of {name}, redrawn](figures/{name}.png)", ""]


def main(store: str) -> None:
    page = DOCS / "papers.md"
    lines = [page.read_text("utf-8").partition(MARK)[0] + MARK, ""]
    for name, paper in offered(Registry()).items():
        verdicts = qecbench.reproduce(name, store=store, figures=DOCS / "figures")
        lines += section(name, paper.citation, verdicts)
    page.write_text("\n".join(lines), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
