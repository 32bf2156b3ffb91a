"""`bench reproduce`, on a paper whose truths are known, and the papers that we ship."""

import json
from dataclasses import asdict
from pathlib import Path

import pytest

import qecbench
from helpers import REGISTRY, ROOT, bench
from qecbench.claims.lab import Lab
from qecbench.claims.papers import offered
from qecbench.claims.runs import SCALES, scaled
from qecbench.cli.main import main
from qecbench.run.session import Session

PLUGIN = Path(__file__).with_name("repetition_paper.py")
PAPERS = offered(REGISTRY)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("claims")


@pytest.fixture(scope="module")
def verdicts(folder):
    options = {"plugins": [PLUGIN], "workers": 1, "store": folder / "kept.db", "figures": folder}
    return {each.claim: each for each in qecbench.reproduce("Vote2020", **options)}


def test_verdicts_follow_the_truth(verdicts):
    others = {name: v.verdict for name, v in verdicts.items() if v.verdict != "reproduced"}
    assert len(verdicts) == 12
    assert others == {
        "false rate": "differs",
        "stated": "differs",
        "fine rate": "undecided",
        "skipped": "undecided",
        "broken": "undecided",
    }
    for name in ("fine rate", "ratio", "slope", "threshold", "crossover"):
        assert verdicts[name].low <= verdicts[name].published <= verdicts[name].high, name


def test_a_verdict_says_what_it_rests_on(verdicts):
    assert [name for name, v in verdicts.items() if v.note == "A cause."] == [
        "false rate",
        "stated",
    ]
    assert [name for name, v in verdicts.items() if v.stand_in] == ["ratio", "threshold"]
    assert [name for name, v in verdicts.items() if v.failed] == ["skipped", "broken"]
    assert "gaussian skipped" in verdicts["skipped"].note
    assert "ZeroDivisionError" in verdicts["broken"].note


def test_the_figures_are_drawn_though_their_titles_are_no_formulas(verdicts, folder):
    assert (folder / "vote2020.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_resumes_to_the_same_verdicts(verdicts, folder):
    words = ["reproduce", "vote2020", "--plugin", PLUGIN, "--store", "kept.db", "--workers", 1]
    before = qecbench.read_store(folder / "kept.db")
    done = bench(*words, "--json", cwd=folder)
    assert done.returncode == 1  # two claims could not be measured
    assert json.loads(done.stdout) == json.loads(json.dumps(list(map(asdict, verdicts.values()))))
    assert qecbench.read_store(folder / "kept.db") == before
    table = bench(*words, cwd=folder).stdout
    assert "[bold]rate[/bold]" in table and "stand-in" in table
    assert "7 reproduced, 2 differing, 3 undecided." in table


def test_it_lists_the_papers(capsys):
    assert main(["reproduce", "--json"]) == 0
    listed = [entry["paper"] for entry in json.loads(capsys.readouterr().out)]
    assert {"chen2025", "cordova2026", "hack2026", "kuo2024", "kuo2026"} <= set(listed)


def test_bad_input_is_refused_before_any_work(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["reproduce", "chen2052"]) == 2
    assert "chen2025" in capsys.readouterr().err
    assert main(["reproduce", "all", "--figures", str(tmp_path / "file")]) == 2
    assert "cannot make the folder" in capsys.readouterr().err
    with pytest.raises(qecbench.InputError, match="unknown effort"):
        qecbench.reproduce("all", effort="ful")


def test_a_plugin_s_bad_claims_leave_the_others(tmp_path):
    path = tmp_path / "bad.py"
    path.write_text("import qecbench\n@qecbench.hookimpl\ndef qecbench_claims(): return [1]\n")
    done = bench("reproduce", "--plugin", path)
    assert done.returncode == 0 and "chen2025" in done.stdout
    assert "must return Papers" in " ".join(done.stderr.split())


class DryLab(Lab):
    """Looks each part up in its run, and resolves the run's specs, with no shots."""

    def all(self, wanted):
        part = wanted if hasattr(wanted, "places") else wanted.at()
        run = scaled(part.run, self._effort)
        assert part.places(run)
        assert len(self._session.contenders(list(run.decoders))) == len(run.decoders)
        self.asked = True
        return []


@pytest.mark.parametrize("effort", SCALES)
@pytest.mark.parametrize("name", PAPERS)
def test_every_claim_names_results_that_its_run_has(name, effort):
    with Session(workers=1) as session:
        lab = DryLab(session, effort, 0)
        for figure in PAPERS[name].figures:
            for part in figure.results:
                lab.all(part)
        for claim in PAPERS[name].claims:
            lab.asked, reason = False, ""
            try:
                claim.measure(lab)
            except Exception as error:  # there are no results to estimate from
                reason = str(error)
                assert lab.asked, claim.text
            assert "is not among" not in reason, claim.text


def test_the_docs_hold_a_verdict_on_every_claim():
    page = (ROOT / "docs" / "papers.md").read_text()
    claims = [claim.text for paper in PAPERS.values() for claim in paper.claims]
    assert [text for text in claims if text not in page] == []
