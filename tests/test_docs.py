import re

import pytest

import qecbench
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in p.read_text()], ids=str)
def test_the_examples_run(page, capsys):
    for example in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(example, {"__name__": "__main__"})
        printed = capsys.readouterr().out
        assert printed
        assert "None None" not in printed and "failed" not in printed


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_result_field_is_documented():
    text = (ROOT / "docs" / "results.md").read_text()
    assert [name for name in qecbench.Row.__dataclass_fields__ if f"`{name}`" not in text] == []
