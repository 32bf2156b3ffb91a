"""What a figure has to say for itself, since it is published without its table."""

from collections.abc import Iterator, Sequence

from qecbench.output.labels import short_names
from qecbench.output.text import joined
from qecbench.results.row import WITHOUT_SOFT, Row, ignores_soft
from qecbench.studies.rounds.records import RoundsFit
from qecbench.studies.threshold.records import Threshold


def soft_note(results: Sequence[object]) -> str:
    """Names the decoders that knew less about the shots than others could."""
    names = joined(short_names(dict.fromkeys(_without_soft(results))).values())
    return f"{WITHOUT_SOFT}, where the noise has them: {names}." if names else ""


def _without_soft(results: Sequence[object]) -> Iterator[str]:
    for each in results:
        if isinstance(each, RoundsFit):
            yield from _without_soft(each.rows)
        elif isinstance(each, Threshold) and f"{WITHOUT_SOFT}." in each.notes:
            yield each.decoder
        elif isinstance(each, Row) and each.status == "ok" and ignores_soft(each):
            yield each.label
