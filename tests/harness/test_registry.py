import re
import subprocess
import sys

import pytest

from helpers import ROOT
from qecbench import InputError, PluginWarning
from qecbench.plugins.registry import Registry

GREEDY = (ROOT / "examples" / "greedy.py").read_text()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_plugin_file_loads_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "mine.py"
    path.write_text(GREEDY, encoding, newline="\r\n")
    assert Registry([path, path]).find("decoder", "GREEDY")().passes == 20


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("import not_installed", "not_installed"),
        ("def (", "SyntaxError"),
        ("x = 1", "none of the hooks"),
        (
            GREEDY.replace("qecbench_decoders", "qecbench_decodres"),
            "did you mean qecbench_decoders",
        ),
        (GREEDY.replace("[Greedy]", "[Greedy()]"), "the class itself"),
        (GREEDY.replace("def compile", "def make"), "no method `compile`"),
        (GREEDY.replace("passes: int", "passes: dict"), "passes"),
        (GREEDY.replace('"greedy"', '"my decoder"'), "letters"),
    ],
)
def test_a_broken_plugin_is_named_and_the_rest_work(tmp_path, source, message):
    path = tmp_path / "broken.py"
    path.write_text(source)
    with pytest.warns(PluginWarning, match=f"broken.py.*{message}"):
        registry = Registry([path])
    assert "mwpm" in registry.entries["decoder"]
    assert "greedy" not in registry.entries["decoder"]


def test_two_plugins_with_one_name_are_both_named(tmp_path):
    path = tmp_path / "clash.py"
    path.write_text(GREEDY.replace('"greedy"', '"mwpm"'))
    with pytest.raises(InputError, match=r"Mwpm from qecbench and Greedy from .*clash\.py"):
        Registry([path])


def test_an_installed_package_is_found_by_its_entry_point(tmp_path, monkeypatch):
    (tmp_path / "their_module.py").write_text(GREEDY)
    info = tmp_path / "theirs-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[qecbench]\na = their_module\nb = their_missing\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(PluginWarning, match=r"their_missing \(from theirs\)"):
        assert Registry().entries["decoder"]["greedy"].origin == "theirs"


def test_listing_imports_no_heavy_library():
    script = (
        "import sys; from qecbench.cli.main import main; main(['list']); "
        "heavy = {'numpy', 'scipy', 'stim', 'ldpc', 'pymatching', 'matplotlib'}; "
        "sys.exit(', '.join(heavy & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_core_imports_no_plugin_and_plugins_only_its_public_names():
    for path in (ROOT / "harness").rglob("*.py"):
        assert "import qecbench_" not in path.read_text()
        assert "from qecbench_" not in path.read_text()
    for folder in ("codes", "noise", "plugins", "examples"):
        for path in (ROOT / folder).rglob("*.py"):
            assert not re.search(r"from qecbench\.(?!claims import)", path.read_text()), path
