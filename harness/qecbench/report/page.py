"""What goes on the page, and the page itself."""

import base64
import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from qecbench.analysis.findings import Method, Threshold
from qecbench.analysis.paired import annotate, baseline_label
from qecbench.analysis.series import series_of
from qecbench.analysis.thresholds import fit_series
from qecbench.display import floor_plot, floor_table, threshold_plot, threshold_table
from qecbench.display.figures import Panel, Styles, styles_of
from qecbench.display.grids import refusals
from qecbench.display.measures import decoding_time
from qecbench.display.notes import closing_notes, point_notes
from qecbench.display.panels import experiments, panels_of, telling_rows, time_panel
from qecbench.display.ranking import by_point, grouped, ranked
from qecbench.display.text import printable
from qecbench.plugins.fingerprint import library_version
from qecbench.report.svg import Drawer, swatch
from qecbench.report.tables import floors_table, results_table, thresholds_table
from qecbench.results.result import Result
from qecbench.results.row import Row
from qecbench.strata.estimate import floors_of

# Each takes a moment to draw and some 50 kB. Past this many, sections have tables alone.
MAX_FIGURES = 100
# Accuracy against time is drawn at every p, if that makes no more figures than this.
MAX_TRADEOFFS = 24
# The highest thresholds have figures.
MAX_FITS = 8


def report(
    results: Sequence[Result], name: str, command: str, baseline: str | None, method: Method | None
) -> str:
    """`results` may hold the weights of floors too."""
    rows = annotate([result for result in results if not result.details], baseline)
    floors = floors_of(results)
    ran = [floor for floor in floors if floor.status == "ok"]
    labels = [row.label for row in rows if row.status == "ok"] + [floor.decoder for floor in ran]
    styles, groups, draw = styles_of(labels), experiments(rows), Drawer()
    thresholds = sorted(_thresholds(rows, method), key=lambda each: -(each.threshold or 0))

    def figures(panels: Iterable[Panel]) -> list[Markup] | None:
        return [draw(panel) for panel in panels] if draw.count < MAX_FIGURES else None

    every_p = sum(len(point) > 1 for point in by_point(rows)) <= MAX_TRADEOFFS
    sections = [
        {
            "title": title,
            "figures": figures(panels_of(finished, styles, iterations=True)),
            "more": figures(_other_tradeoffs(finished, styles)) if every_p else None,
            "notes": _notes(group),
        }
        for title, group in groups
        if (finished := ranked(group))
    ]
    script = (files(__package__) / "report.js").read_text("utf-8")
    return _template().render(
        name=name,
        command=command,
        version=library_version("qecbench"),
        rows=rows,
        baseline=baseline
        and rows
        and baseline_label(baseline, ((r.label, r.decoder) for r in rows)),
        decoders={label: (i, swatch(look)) for i, (label, look) in enumerate(styles.items())},
        sections=sections,
        results=results_table(groups),
        notes=[note for note in closing_notes(rows) if not note.startswith("†")],
        thresholds=thresholds_table(thresholds),
        fits=[
            {
                "found": each,
                "title": threshold_table.title(each),
                "details": list(threshold_table.details(each)),
                "figures": figures(threshold_plot.panels_of(each)) if i < MAX_FITS else None,
            }
            for i, each in enumerate(thresholds)
        ],
        floors=floors_table(ran),
        floor_notes=[floor_table.LEGEND, *(text.plain.strip() for text in refusals(floors))],
        floor_sections=[
            {
                "title": title,
                "figures": figures(floor_plot.panels_of(group, styles)),
                "notes": [_at(f.p) + note for f in group for note in floor_table.notes(f)],
            }
            for title, group in floor_plot.experiments(ran).items()
        ],
        runs=_runs(results),
        style=Markup((files(__package__) / "report.css").read_text("utf-8")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Escaping stops markup, but not the characters that hide or reorder text.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["pieces"] = lambda text: re.split(r"(?<=[:,])", text)
    return environment.from_string((files(__package__) / "report.html").read_text("utf-8"))


def _thresholds(rows: Sequence[Row], method: Method | None) -> Iterator[Threshold]:
    """Of the families that have enough points to ask the question."""
    for series in series_of(rows, method):
        curves = series.curves
        enough = len(set(curves.p)) > 2 and (len(curves.sizes) > 1 or method == "ebdd")
        if enough and (found := fit_series(series)).status not in ("skipped", "failed"):
            yield found


def _other_tradeoffs(rows: Sequence[Row], styles: Styles) -> Iterator[Panel]:
    shown = telling_rows(rows)[0].p
    for _, at in sorted(grouped(rows, lambda row: row.p or 0).items()):
        if at[0].p != shown and len(at) > 1 and any(map(decoding_time, at)):
            yield time_panel(at, styles)


def _notes(rows: Sequence[Row]) -> list[str]:
    """A note that does not hold at every p says where it does."""
    points, places = by_point(rows), dict[str, list[str]]()
    for point in points:
        for note in point_notes(ranked(point)):
            places.setdefault(note, []).append(f"{point[0].p or 0:g}")
    return [
        note if len(rates) == len(points) else f"At p = {', '.join(rates)}: {note}"
        for note, rates in places.items()
    ]


def _at(p: float | None) -> str:
    return "" if p is None else f"At p = {p:g}: "


def _runs(results: Sequence[Result]) -> list[dict[str, Any]]:
    runs = {repr(run): run for result in results for run in result.provenance}
    return sorted(runs.values(), key=lambda run: str(run.get("started")))
