"""A terminal table of ready cells."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from qecbench.display.text import printable


def grid(headings: Sequence[str], lines: Iterable[Sequence[str]], left: int = 1) -> Table:
    """The first `left` columns hold names, which may wrap; the others hold numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for i, heading in enumerate(headings):
        name = Text(printable(heading))
        table.add_column(
            name, justify="left" if i < left else "right", overflow="fold", no_wrap=i >= left
        )
    for line in lines:
        table.add_row(*(Text(printable(cell)) for cell in line))
    return table


def refusals(found: Iterable[Any]) -> Iterator[Text]:
    """A line for each reason why findings were skipped or failed, with their decoders."""
    refused: dict[tuple[str, str], dict[str, None]] = {}
    for each in found:
        if each.status in ("skipped", "failed"):
            refused.setdefault((each.status, each.reason), {})[each.decoder] = None
    for (status, reason), names in refused.items():
        line = printable(f"{status.capitalize()} {', '.join(names)}: {reason}")
        yield Text(line + "\n", "red" if status == "failed" else "dim")
