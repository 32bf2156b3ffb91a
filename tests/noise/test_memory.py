from collections import Counter

import numpy as np
import pytest
import stim

import qecbench
from helpers import code, experiment, factory, sample
from qecbench import Code, InputError

CODES = [
    "toric:2", "planar:2", "surface:2", "surface:3", "rotated-toric:2", "xzzx:3", "xzzx:4",
    "twisted-xzzx:3", "color:4", "chamon:2x2x2", "gb:l=5,a=0+1,b=0+2",
    "bb:l=3,m=3,a=1+x+y,b=1+x2+y2",
]  # fmt: skip


def distance(circuit, most=4):
    return len(
        circuit.search_for_undetectable_logical_errors(
            dont_explore_detection_event_sets_with_size_above=most,
            dont_explore_edges_with_degree_above=most,
            dont_explore_edges_increasing_symptom_degree=False,
            canonicalize_circuit_errors=True,
        )
    )


def places(circuit):
    """How many targets each kind of noise has, by its chance."""
    found = Counter()
    for item in circuit.flattened():
        if stim.gate_data(item.name).is_noisy_gate and item.gate_args_copy():
            found[item.name, round(item.gate_args_copy()[0], 6)] += len(item.target_groups())
    return found


@pytest.mark.parametrize("spec", CODES)
@pytest.mark.parametrize("noise", ["circuit:2", "si1000:1,basis=z", "phenomenological:3,basis=x"])
def test_every_code_has_a_deterministic_memory(spec, noise):
    made, rounds = experiment(spec, 0.01, noise), factory("noise", noise).rounds
    problem = made.problem
    assert made.rounds == rounds
    assert problem.num_observables == code(spec).k * (1 if "basis" in noise else 2)
    assert (
        not made.circuit.without_noise()
        .compile_detector_sampler()
        .sample(20, append_observables=True)
        .any()
    )
    # Every observable can be flipped, each on its own, and a fault spans two rounds at most.
    flips = sample(experiment(spec, 0.1, noise), 2000)[1]
    assert len(np.unique(flips[:, :6], axis=0)) == 2 ** min(problem.num_observables, 6)
    coordinates = made.circuit.get_detector_coordinates()
    assert problem.detector_rounds.tolist() == [coordinates[d][1] for d in sorted(coordinates)]
    columns = problem.detector_matrix.tocsc()
    for touched in np.split(problem.detector_rounds[columns.indices], columns.indptr[1:-1]):
        assert not len(touched) or np.ptp(touched) <= 1


@pytest.mark.parametrize(
    ("spec", "noise", "expected"),
    [
        ("rotated-toric:4", "circuit:2", 4),
        ("surface:3", "si1000", 3),
        ("surface:5", "circuit:2", 5),
        ("twisted-xzzx:3", "circuit:2", 2),
        ("twisted-xzzx:5", "circuit:2", 3),
        ("twisted-xzzx:7", "circuit:1", 4),
        ("twisted-xzzx:5", "phenomenological:2", 5),
        ("color:4", "circuit:2", 3),
        ("color:8", "circuit:2", 6),
        ("bb:72", "circuit:1,basis=z", 6),
    ],
)
def test_the_circuit_distances(spec, noise, expected):
    assert distance(experiment(spec, 0.001, noise).circuit) == expected


@pytest.mark.parametrize("size", [6, 8])
def test_the_rotated_toric_code_keeps_its_distance(size):
    # Each basis is a graph, so the quick search is exact.
    circuit = experiment(f"rotated-toric:{size}", 0.001, "circuit:2").circuit
    assert len(circuit.shortest_graphlike_error()) == size


def test_the_noise_of_kuo_and_lai():
    assert places(experiment("rotated-toric:4", 0.01, "circuit:3").circuit) == {
        ("Z_ERROR", 0.01): 3 * 16,
        ("DEPOLARIZE1", 0.01): 3 * 16,
        ("DEPOLARIZE2", 0.01): 3 * 64,
        ("MX", 0.01): 3 * 16,
    }


def test_the_noise_of_si1000():
    assert places(experiment("rotated-toric:4", 0.01, "si1000:1,basis=z").circuit) == {
        ("X_ERROR", 0.02): 32,
        ("M", 0.05): 32,
        ("DEPOLARIZE1", 0.01): 16,  # the measured ancillas
        ("DEPOLARIZE2", 0.01): 64,
        ("DEPOLARIZE1", 0.001): 2 * 32,  # two layers of Hadamards, and the data that waits
        ("DEPOLARIZE1", round(0.02 + 0.001 - 4 / 3 * 0.02 * 0.001, 6)): 2 * 16,
    }


def test_phenomenological_noise():
    assert places(experiment("toric:3", 0.01, "phenomenological").circuit) == {
        ("DEPOLARIZE1", 0.01): 3 * 18,
        ("MPP", 0.01): 3 * 18,
    }


@pytest.mark.parametrize("noise", ["circuit:1", "si1000:1", "phenomenological:1"])
def test_a_qubit_in_no_check_has_noise_too(noise):
    bare = Code([[1, 1, 0, 0, 0, 0], [0, 0, 0, 1, 1, 0], [0, 0, 0, 0, 0, 0]])
    made = factory("noise", noise).build(bare, 0.05)
    assert sample(made, 500)[1].any(axis=0).all()


def test_the_bases_are_the_checks_paulis():
    for noise in ("circuit:2", "si1000:2,basis=z", "phenomenological:2,basis=x"):
        made = experiment("color:4", 0.01, noise)
        coordinates = made.circuit.get_detector_coordinates()
        is_z = [coordinates[d][0] >= 9 for d in sorted(coordinates)]
        assert len(set(zip(is_z, made.problem.detector_bases, strict=True))) == 2
        assert set(made.problem.detector_bases) == {0, 1}
    assert experiment("twisted-xzzx:3", 0.01, "circuit").problem.detector_bases is None
    capacity = experiment("toric:4", 0.01).problem
    assert capacity.detector_bases is capacity.detector_rounds is None


def test_the_bivariate_bicycle_round_has_seven_layers():
    assert code("bb:72").schedule[-1, 0] == 6


def test_any_other_css_code_takes_as_few_layers_as_its_degrees_allow():
    circuit = experiment("gb:48", 0.001, "circuit:1").circuit
    assert circuit.num_ticks == 2 * 8 + 3


def test_the_schedule_is_in_the_identity_and_not_in_the_digest():
    own = code("rotated-toric:4")
    plain = Code(own.checks, distance=4, family=own.family)
    options = {"noise": "circuit:1", "p": 0.001, "shots": 1, "workers": 1}
    a, b = qecbench.compare(["rotated-toric:4", plain], "mwpm", **options)
    assert a.code_digest == b.code_digest
    assert a.identity != b.identity and a.point_id != b.point_id


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ([(0, 0, 0), (1, 0, 1), (1, 1, 0), (0, 1, 1)], "both are random"),
        ([(0, 0, 0), (1, 0, 1), (0, 1, 0), (1, 1, 1)], "qubit 0 twice"),
        ([(0, 0, 0), (0, 0, 1), (1, 1, 0), (2, 1, 1)], "check 0 twice"),
        ([(0, 0, 0), (1, 0, 1), (2, 1, 0)], "one gate for each"),
        ([(0, 0, 0), (1, 0, 1), (2, 1, 0), (3, 1, 9)], "one gate for each"),
        ([(0, 0), (1, 0, 1)], "whole numbers"),
        ([], "whole numbers"),
    ],
)
def test_a_bad_schedule_is_refused(schedule, message):
    with pytest.raises(InputError, match=message):
        Code.from_css([[1, 1, 0]], [[1, 1, 0]], schedule=schedule)


@pytest.mark.parametrize(
    ("spec", "noise", "p", "message"),
    [
        ("gb:254", "circuit", 0.001, "give the rounds"),
        ("toric:4", "si1000", 0.2, "from 0 to 0.1"),
        ("toric:4", "circuit:1000000", 0.001, "over the limit"),
        ("toric:4", "circuit:30000", 0.001, "over the limit"),
    ],
)
def test_what_cannot_be_built_is_refused(spec, noise, p, message):
    with pytest.raises(InputError, match=message):
        experiment(spec, p, noise)
