import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

from qecbench.cli.main import main
from qecbench.display.figures import style
from qecbench.report.page import report
from simulated import result

MARKUP = '</script><img src=x onerror="document.title=1">{{7*7}}$\\odd$&amp;'
LABELS = [MARKUP, "right\u202eleft", *(f"bp:alpha={i}" for i in range(28))]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Thirty decoders. Each is slower than the one before, and the first three are better too."""
    shots, results = np.arange(2000), []
    for (i, label), p in itertools.product(enumerate(LABELS), (0.1, 0.12)):
        errors = (400, 95, 9, *range(100, 127))[i] * (1 + (p > 0.1))
        made = result(label, shots < errors, p=p, us_per_shot=i + 1.0, code=f"<b>{MARKUP}")
        results.append(replace(made, provenance=[{"command": MARKUP, "versions": {MARKUP: "1"}}]))
    path = tmp_path_factory.mktemp("report") / "report.html"
    path.write_text(report(results, MARKUP, "bench report", LABELS[2], None), "utf-8")
    return path


@pytest.fixture
def page(browser, saved):
    browser.get(saved.as_uri())
    yield browser
    assert browser.get_log("browser") == []  # a script's error, or anything that was blocked


def find(page, selector):
    return page.find_element("css selector", selector)


def column(page, heading):
    """The texts that can be seen in it, from the top."""
    script = """
        const table = document.querySelector("#results-table");
        const i = [...table.querySelectorAll("th")].findIndex(h => h.textContent == arguments[0]);
        const rows = [...table.querySelectorAll("tbody tr")].filter(row => row.checkVisibility());
        return rows.map(row => row.cells[i].textContent);"""
    return page.execute_script(script, heading)


def drawn(page):
    """The decoders whose marks can be seen, and are not dimmed."""
    script = """
        const styles = [...document.querySelectorAll("g[data-decoder]")]
            .map(mark => [Number(mark.dataset.decoder), getComputedStyle(mark)]);
        return styles.filter(([, s]) => s.display != "none" && s.opacity == 1).map(([i]) => i);"""
    return set(page.execute_script(script))


def test_it_loads_nothing_and_names_stay_text(page):
    assert page.execute_script("return performance.getEntriesByType('resource')") == []
    assert page.title == f"{MARKUP} · qecbench"
    assert not page.find_elements("css selector", "img, h3 b, td b")
    assert find(page, "h1").text == find(page, "pre").text == MARKUP
    assert {MARKUP, "right\\u202eleft"} <= set(column(page, "decoder"))


def test_thirty_decoders_are_drawn_apart_and_named_without_overlap(page):
    assert drawn(page) == set(range(30))
    assert len({(style(i)["color"], style(i)["marker"]) for i in range(30)}) == 30
    script = """
        const named = figure =>
            [...figure.querySelectorAll("text")].filter(t => /^bp:/.test(t.textContent));
        const list = [...document.querySelectorAll("figure")].find(f => named(f).length > 10);
        const names = named(list);
        return [list, ...names].map(each => each.getBoundingClientRect().toJSON());"""
    frame, *names = page.execute_script(script)
    assert len(names) == 28 and all(name["left"] >= frame["left"] for name in names)
    assert all(a["bottom"] <= b["top"] + 1 for a, b in itertools.pairwise(names))
    assert page.execute_script("return document.body.scrollWidth <= innerWidth")


def test_a_table_sorts_by_value_and_filters_by_words(page):
    heading = page.find_element("xpath", "//th[.='errors']")
    for descending in (False, True):
        heading.click()
        errors = list(map(int, column(page, "errors")))
        assert len(errors) == 60 and errors == sorted(errors, reverse=descending)
    find(page, "#results-table input").send_keys("ALPHA=27 0.1")
    assert (column(page, "p"), column(page, "ratio")) == (["0.1"], ["14.0"])
    assert find(page, "#results-table output").text == "1 of 60 rows"


def test_the_front_and_the_best_are_marked(page):
    for heading, expected in [("Pareto front", [400, 95, 9]), ("tied with best", [9])]:
        marked = zip(column(page, "errors")[:30], column(page, heading), strict=False)
        assert {int(errors) for errors, mark in marked if mark} == set(expected)


def test_decoders_are_picked_out_and_hidden(page):
    from selenium.webdriver import ActionChains

    ActionChains(page).move_to_element(find(page, "li[data-decoder='5']")).perform()
    assert drawn(page) == {5}
    find(page, "li[data-decoder='5'] input").click()
    assert drawn(page) == set(range(30)) - {5} and LABELS[5] not in column(page, "decoder")
    find(page, "#pick").send_keys("alpha=27 left")
    assert drawn(page) == {1, 29}
    find(page, "#all").click()
    assert len(column(page, "decoder")) == 60


def test_a_store_of_every_kind_of_result(tmp_path, monkeypatch, capsys, browser):
    monkeypatch.chdir(tmp_path)
    runs = [
        "compare --codes toric:4,8 --p 0.1:0.2:5 --shots 3000",
        "compare --codes toric:4 --p 0.1 --shots 200 --latency",
        "floor --codes toric:4 --p 0.0001 --shots 6000",
    ]
    runs = [f"{run} --decoders mwpm gaussian --workers 1 --store r.db" for run in runs]
    for run in (*runs, "report r.db -o r.html"):
        assert main(run.split()) == 0
    capsys.readouterr()
    main(["threshold", "r.db", "--json"])
    threshold = json.loads(capsys.readouterr().out)[0]["threshold"]
    browser.get((tmp_path / "r.html").as_uri())
    assert f"{threshold:.3f}" in find(browser, "#thresholds-table").text
    assert "= 2" in find(browser, "#floors-table").text
    # Times of single shots are never set beside those of batches.
    latencies = zip(column(browser, "experiment"), column(browser, "maximum µs"), strict=True)
    assert all(("one shot at a time" in name) == bool(most) for name, most in latencies)
    text = find(browser, "main").text
    for part in (*runs, "bench report r.db", "pymatching 2.", "collapse", "Skipped gaussian"):
        assert part in text
    assert main(["report", "r.db", "-o", "r.db"]) == 2
