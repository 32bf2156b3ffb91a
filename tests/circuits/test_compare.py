import json

import numpy as np
import pytest
import stim

import qecbench
from helpers import agrees, experiment, factory
from qecbench.cli.main import main
from qecbench.run.contender import Contender
from stim_circuits import published, surface_circuit


def rows_of(capsys, *words):
    assert main(["compare", *map(str, words), "--workers", "1", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("name", ["generated", "surface5_z_r5_p003"])
def test_mwpm_agrees_with_sinter_s_pymatching(name):
    sinter = pytest.importorskip("sinter")
    circuit = (
        surface_circuit(0.005) if name == "generated" else stim.Circuit.from_file(published(name))
    )
    detectors, truth = circuit.compile_detector_sampler(seed=1).sample(
        10**5, separate_observables=True
    )
    model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    predicted = sinter.predict_observables(dem=model, dets=detectors, decoder="pymatching")
    rate = (predicted != truth).any(axis=1).mean()
    rows = qecbench.compare(
        circuits=circuit, decoders="mwpm:detectors=all,basis", shots=10**5, workers=1
    )
    assert [row.detectors for row in rows] == ["all", "basis"]
    assert rate > 0.001 and all(agrees(row, rate, 10**5) for row in rows)


@pytest.mark.parametrize("spec", ["mwpm", "mwpm:correlated=true", "bp4m"])
@pytest.mark.parametrize("name", ["color:4", "color5_z_r5_p001"])
def test_matching_is_skipped_on_the_colour_code(name, spec):
    if name == "color:4":
        problem = experiment(name, 0.001, "circuit:2").problem
    else:
        problem = qecbench.Problem.from_circuit(stim.Circuit.from_file(published(name)))
    for detectors in ("all", "basis"):
        with pytest.raises(qecbench.Unsupported, match="no matching graph"):
            Contender(factory("decoder", spec), spec, detectors).resolve(problem).compile(problem)


def test_the_choice_of_detectors_shows_in_the_rows(capsys):
    decoders = ["bposd", "bposd:detectors=all", "bplsd", "mwpm", "mwpm:correlated=true"]
    words = ["--codes", "surface:3", "twisted-xzzx:3", "--noise", "circuit:2", "--p", 0.002]
    rows = rows_of(capsys, *words, "--decoders", *decoders, "--shots", 20)
    assert [row["detectors"] for row in rows] == ["basis", "all", "basis", "basis", *["all"] * 6]
    assert {(row["status"], row["rounds"]) for row in rows} == {("ok", 2)}


def test_files_and_recordings_from_the_command_line(capsys, tmp_path):
    circuit = surface_circuit(0.02)
    (path := tmp_path / "my circuit.stim").write_text(str(circuit), "utf-16")
    circuit.detector_error_model(decompose_errors=True).to_file(model := tmp_path / "my.dem")
    a, b = rows_of(capsys, "--circuits", path, model, "--decoders", "mwpm", "--shots", 5000)
    assert (a["code"], a["p"], a["rounds"], b["rounds"]) == (str(path), None, 3, None)
    assert a["errors"] == pytest.approx(b["errors"], abs=4 * np.sqrt(2 * a["errors"]))
    detections, observables = tmp_path / "d.b8", tmp_path / "o.01"
    circuit.compile_detector_sampler(seed=0).sample_write(
        21_000, filepath=detections, format="b8", obs_out_filepath=observables
    )
    recording = ["--detections", detections, "--observables", observables]
    (row,) = rows_of(capsys, "--circuits", path, *recording, "--decoders", "mwpm")
    assert row["shots"] == 21_000 and row["ler"] == pytest.approx(a["ler"], rel=0.25)
    for wrong in (["--codes", "toric:4", *recording], ["--circuits", path, *recording[:2]]):
        assert main(["compare", *map(str, wrong)]) == 2
        assert "record" in capsys.readouterr().err
