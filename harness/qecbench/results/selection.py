"""Picking rows by specs, without the plugins that made them."""

from collections.abc import Callable, Sequence
from typing import Any

from qecbench.errors import InputError
from qecbench.plugins.parameters import format_value
from qecbench.results.row import Row


def matcher(rows: Sequence[Row], field: str, specs: Sequence[str]) -> Callable[[Row], bool]:
    """Whether a row's `code`, `noise` or `decoder` has the name and the settings of any spec.

    Raises `InputError` for a spec that none of the rows fits.
    """
    known = {_title(row, field): row for row in rows}
    words = [
        word
        for spec in specs
        for part in ([spec] if spec in known else spec.split())
        for word in ([part] if ":" in part or part in known else filter(None, part.split(",")))
    ]
    for word in words:
        if not any(_fits(row, field, word) for row in rows):
            listed = ", ".join(list(known)[:20]) + ", …" * (len(known) > 20)
            raise InputError(f"no result has the {field} {word}; there are: {listed or '(none)'}")
    return lambda row: any(_fits(row, field, word) for word in words)


def _title(row: Row, field: str) -> str:
    return str(getattr(row, "label" if field == "decoder" else field))


def _fits(row: Row, field: str, word: str) -> bool:
    if word == _title(row, field) or (field == "decoder" and word.lower() == "all"):
        return True
    name, wanted = _parse(word)
    own_name, own = _parse(getattr(row, field))
    settings = {key: values[0] for key, values in own.items()}
    if field == "decoder":
        settings = {key.lower(): format_value(value) for key, value in row.parameters.items()}
        settings.setdefault("detectors", row.detectors)
    if "" in settings:
        settings |= dict.fromkeys(("size", "n", "path"), settings[""])
    settings.setdefault("", next(iter(settings.values()), ""))
    return name == own_name and all(
        any(_plain(value) == _plain(settings.get(key)) for value in values)
        for key, values in wanted.items()
    )


def _parse(spec: str) -> tuple[str, dict[str, list[str]]]:
    name, _, rest = spec.partition(":")
    lists: dict[str, list[str]] = {}
    key = ""
    for item in filter(None, rest.split(",")):
        given, equals, value = item.partition("=")
        key = given.lower().replace("-", "_") if equals else key
        lists.setdefault(key, []).append(value if equals else item)
    return name.lower(), lists


def _plain(text: Any) -> Any:
    try:
        return float(text)
    except (TypeError, ValueError):
        return text and text.lower()
