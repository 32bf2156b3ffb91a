"""stim's formats for shots, 01, b8, dets and hits, read a batch at a time."""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from qecbench.errors import InputError
from qecbench.model.matrices import Bits
from qecbench.text_files import encoding_of

FORMATS = ("01", "b8", "dets", "hits")
BATCH_BITS = 2**21
# How much of a file its format is told from.
HEAD_BYTES = 2**16

# Numbered lines, with commas and the like as spaces.
Lines: TypeAlias = list[tuple[int, str]]

_SPACES = str.maketrans(',;\t"\xa0', "     ", "\ufeff\x1a")
_SPARSE_LINE = {
    "hits": re.compile(r"(?:(?:0|[1-9][0-9]{0,8})(?: +|$))*"),
    "dets": re.compile(r"SHOT(?: +[DL][0-9]{1,9})*"),
}
_EXAMPLES = {"01": "0010", "hits": "2,17", "dets": "shot D2 D17"}
# What the marks of a sparse format become, so that NumPy can read a batch as numbers.
_SHOT, _OBSERVABLE = -1, -2


@dataclass(frozen=True)
class Layout:
    """The bits of one shot: its detectors, then its observables. Either may be none."""

    detectors: int
    observables: int

    @property
    def width(self) -> int:
        return self.detectors + self.observables

    @property
    def batch(self) -> int:
        return max(BATCH_BITS // self.width, 1)

    def __str__(self) -> str:
        sizes = (self.detectors, "detector"), (self.observables, "observable")
        return " and ".join(f"{n:,} {what}{'s' * (n > 1)}" for n, what in sizes if n)


def packed_batches(file: BinaryIO, head: bytes, form: str, layout: Layout) -> Iterator[Bits]:
    """Rows as in b8, `layout.batch` at a time. `head` is how the file begins."""
    if form == "b8":
        yield from _binary(file, layout)
        return
    with io.TextIOWrapper(file, encoding_of(head), errors="replace") as text:
        lines = _lines(text, layout, keep_blank=form == "hits")
        while batch := list(islice(lines, layout.batch)):
            bits = _dense(batch, layout) if form == "01" else _sparse(batch, layout, form)
            yield np.packbits(bits, axis=1, bitorder="little")


def format_of(name: str, head: bytes, layout: Layout) -> str:
    suffix = Path(name).suffix.lower()[1:]
    if suffix in FORMATS:
        return suffix
    if suffix in ("r8", "ptb64", "gz", "zip", "npy", "npz"):
        raise InputError(f"shots are read in stim's formats {', '.join(FORMATS)}, not as {suffix}")
    text = head.decode(encoding_of(head), errors="ignore").translate(_SPACES)
    if not re.search(r"[\r\n]|^[ -~]*$", text) or re.search(r"[\0-\x08]", text):
        warnings.warn(f"{name} is not text, so it is read as b8", stacklevel=2)
        return "b8"
    lines = re.sub(r"#.*", "", text).splitlines()
    if "shot" in "".join(lines).lower():
        return "dets"
    filled = [line.replace(" ", "") for line in lines if line.strip()]
    # The hits of a single bit are "0" and blank lines, which 01 would read as shots of zeros.
    single_hits = layout.width == 1 and "1" not in filled and len(filled) < len(lines) - 1
    # The head may end inside its last line.
    is_even = len(set(map(len, filled[:-1] or filled))) == 1
    return "01" if is_even and not "".join(filled).strip("01") and not single_hits else "hits"


def _binary(file: BinaryIO, layout: Layout) -> Iterator[Bits]:
    size = -(-layout.width // 8)
    while data := file.read(layout.batch * size):
        if len(data) % size:
            raise InputError(f"it is not a whole number of shots: {layout} take {size:,} bytes")
        rows = np.frombuffer(data, np.uint8).reshape(-1, size)
        if int(rows[:, -1].max()) >> (layout.width - 8 * (size - 1)):
            raise InputError(f"its shots are wider than the circuit's {layout}")
        yield rows


def _lines(text: Any, layout: Layout, *, keep_blank: bool) -> Iterator[tuple[int, str]]:
    longest = 16 * layout.width + HEAD_BYTES
    for number, raw in enumerate(iter(lambda: text.readline(longest), ""), start=1):
        if len(raw) == longest:
            raise InputError(f"line {number} is too wide for a shot of {layout}")
        line, comment, _ = raw.partition("#")
        line = line.translate(_SPACES).strip()
        if line or (keep_blank and not comment and raw.endswith("\n")):
            yield number, line


def _dense(lines: Lines, layout: Layout) -> Bits:
    rows = [line.replace(" ", "").encode("ascii", "replace") for _, line in lines]
    for (number, line), row in zip(lines, rows, strict=True):
        if row.translate(None, b"01"):
            raise _not_a_shot(number, line, "01")
        if len(row) != layout.width:
            width = f"{len(row):,} bit{'s' * (len(row) > 1)}"
            raise InputError(f"line {number} is {width} wide, but a shot has {layout}")
    return np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1) & np.uint8(1)


def _sparse(lines: Lines, layout: Layout, form: str) -> Bits:
    for number, line in lines:
        if not _SPARSE_LINE[form].fullmatch(line.upper()):
            raise _not_a_shot(number, line, form)
    text = "".join(f" {_SHOT} {line}" for _, line in lines).upper()
    text = text.replace("SHOT", "").replace("D", "").replace("L", f"{_OBSERVABLE} ")
    numbers = np.fromstring(text, np.int64, sep=" ")
    places = np.flatnonzero(numbers >= 0)
    rows, indices = np.cumsum(numbers == _SHOT)[places] - 1, numbers[places]
    columns, ends = indices, np.full(len(places), layout.width)
    if form == "dets":
        is_observable = numbers[places - 1] == _OBSERVABLE
        columns = indices + is_observable * layout.detectors
        ends[~is_observable] = layout.detectors
        if not layout.observables:  # stim writes them beside the detectors unasked
            rows, columns, ends = (part[~is_observable] for part in (rows, columns, ends))
    if (beyond := rows[columns >= ends]).size:
        number, line = lines[beyond[0]]
        raise InputError(f"line {number}, {line[:40]!r}, does not fit a shot of {layout}")
    bits = np.zeros((len(lines), layout.width), np.uint8)
    bits[rows, columns] = 1
    if np.count_nonzero(bits) < len(rows):  # readers differ on whether the second cancels the first
        twice = np.flatnonzero(np.bincount(rows, minlength=len(bits)) > bits.sum(axis=1))[0]
        raise InputError(f"line {lines[twice][0]} names one bit twice")
    return bits


def _not_a_shot(number: int, line: str, form: str) -> InputError:
    like = f"a shot in the {form} format, such as {_EXAMPLES[form]!r}"
    return InputError(f"line {number}, {line[:40]!r}, is not {like}")
