import csv
import io
from dataclasses import replace

import pytest
from rich.console import Console

from qecbench import InputError, Row
from qecbench.display.plot import draw, render
from qecbench.display.table import print_tables
from qecbench.results.export import to_csv
from qecbench.results.files import save
from qecbench.results.intervals import wilson


def row(label, errors, shots=1000, **changes):
    low, high = wilson(errors, shots)
    base = Row(
        code="toric:4", noise="depolarizing", decoder=label, label=label, n=32, k=2, distance=4,
        p=0.1, status="ok", shots=shots, errors=errors, observable_errors=errors,
        ler=errors / shots, ler_low=low, ler_high=high, iterations=12.5, us_per_shot=1234.5,
        parameters={}, code_digest="", prior_p=None, seed=0, score="full",
    )  # fmt: skip
    return replace(base, **changes)


def table(rows):
    console = Console(file=io.StringIO(), width=80)
    print_tables(rows, console)
    return console.file.getvalue()


def test_a_long_parameter_breaks_at_its_equals_sign():
    words = table([row("relay4:a_long_parameter=and_its_long_value", 5)]).split()
    assert {"a_long_parameter=", "and_its_long_value"} <= {w.removeprefix("relay4:") for w in words}


def test_the_best_comes_first_and_zero_is_a_bound():
    text = table([row("worse", 50), row("flawless", 0), row("better", 5)])
    assert text.index("flawless") < text.index("better") < text.index("worse")
    assert "<3.8e-3" in text


def test_wide_rows_fit_without_losing_a_digit():
    text = table([row("ewainit:alpha=0.55,schedule=serial,iterations=1000", 123_456, 100_000_000)])
    assert max(map(len, text.splitlines())) <= 80
    assert {"123,456", "100,000,000", "1,234"} <= set(text.split())
    assert "…" not in text


def test_an_unchecked_row_makes_all_rank_by_observables():
    rows = [row("strict", 90, observable_errors=10), row("silent", 20, unchecked=True)]
    text = table(rows)
    assert text.index("strict") < text.index("silent")
    assert "ranked by observables" in text


def test_skipped_decoders_are_summed_up_and_their_text_stays_text():
    skipped = {"status": "skipped", "reason": "[red]no\x1b[2J graph"}
    text = table([row(name, 0, p=p, **skipped) for name in "ab" for p in (0.1, 0.2)])
    assert text.count("Skipped") == 1
    assert "Skipped a, b: [red]no\\x1b[2J graph" in text


def test_csv_text_is_never_a_formula():
    (saved,) = csv.DictReader(io.StringIO(to_csv([row("a,b", 1, reason="=1+1")])))
    assert (saved["reason"], saved["decoder"], saved["errors"]) == ("'=1+1", "a,b", "1")


def test_the_plot_draws_the_rates_and_bounds():
    figure = draw([row("a", 10, p=0.05), row("a", 100), row("a", 0, p=0.01)])
    curve, bound = figure.axes[0].lines
    assert curve.get_xydata().tolist() == [[0.05, 0.01], [0.1, 0.1]]
    assert bound.get_xydata().tolist() == [[0.01, wilson(0, 1000)[1]]]
    assert figure.axes[1].lines[0].get_xydata().tolist() == [[1234.5, 0.01]]


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_plot_formats(kind, start):
    rows = [row("_$\\odd$", 0, p=0), row("b", 0, status="skipped", code="other")]
    assert render(rows, kind).startswith(start)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "rows.csv"
    path.write_text("old")

    def full(self, data):
        self.write_text("ha")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "write_bytes", full)
    with pytest.raises(InputError, match="No space"):
        save(path, b"new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
