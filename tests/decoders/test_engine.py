"""The kernels against the papers' equations, shot by shot."""

from functools import cache, partial

import numpy as np
import pytest

import plain_bp
from helpers import code, compiled, experiment, failures, parities, sample, take
from qecbench import Code, Experiment, Problem, Shots, Unsupported
from qecbench_decoders.bp import variants

CAP = 12
PLAIN = {
    "bp4:": plain_bp.PlainBp,
    "mbp4:alpha=0.8,": partial(plain_bp.PlainBp, alpha=0.8),
    "ewainit:alpha=0.7,": partial(plain_bp.EwaInit, alpha=0.7),
    "momentum:alpha=0.5,": partial(plain_bp.Momentum, alpha=0.5),
    "momentum:alpha=1,gamma=0.3,": partial(plain_bp.Momentum, gamma=0.3),
    "adagrad:": partial(plain_bp.AdaGrad, alpha=5),
    "bp-ots:period=4,": partial(plain_bp.Ots, period=4),
    "ewainit-ots:": partial(plain_bp.Ots, alpha=0.7, period=5),
    "ms:": partial(plain_bp.Sagms, least=1, most=1),
    "sms:alpha=0.8,": partial(plain_bp.Sagms, least=0.8, most=0.8),
    "sagms:alpha_max=0.9,": partial(plain_bp.Sagms, least=0.3, most=0.9, eta=1.1),
}


@cache
def uneven(name):
    """Problems with unequal priors, which leave no ties for rounding to settle."""
    rng = np.random.default_rng(1)
    if name == "mixed":  # faults of 1 and 2 bits, checks of weight 0 to 9, and Y-type edges
        widths = rng.integers(1, 3, 24)
        priors = rng.uniform(0.01, 0.04, (24, 4)) * (np.arange(4) < 2 ** widths[:, None])
        priors[:, 0] = 1 - priors[:, 1:].sum(axis=1)
        matrix = rng.random((22, widths.sum())) < np.linspace(0, 0.25, 22)[:, None]
        problem = Problem(
            widths=widths, priors=priors, detector_matrix=matrix, observable_matrix=matrix[:1]
        )
    else:
        problem = Problem.from_code(code(name), *rng.uniform(0.02, 0.04, (3, code(name).n)))
    shots, _ = sample(Experiment(problem), 400)
    return problem, take(shots, shots.detectors.any(axis=1))


def assert_same(answer, expected, least=0.99):
    correction, converged, iterations = expected
    same = (answer.converged == converged) & (answer.iterations == iterations)
    same &= (answer.correction == correction).all(axis=1)
    assert same.mean() >= least
    assert (iterations > 2).mean() > 0.02, "the shots are too easy to show anything"


def order_of(schedule, problem):
    return None if schedule == "parallel" else lambda _: range(problem.num_faults)


@pytest.mark.parametrize("name", ["toric:4", "planar:4", "mixed"])
@pytest.mark.parametrize("schedule", ["parallel", "serial"])
@pytest.mark.parametrize("spec", PLAIN)
def test_each_kernel_follows_its_equations(variant, spec, schedule, name):
    problem, shots = uneven(name)
    answer = compiled(f"{spec}schedule={schedule},iterations={CAP}", problem)(shots)
    plain = PLAIN[spec](problem, shots, order=order_of(schedule, problem))
    assert_same(answer, plain.run(CAP))


@pytest.mark.parametrize(
    ("spec", "plain", "alphas"),
    [
        ("ambp4", plain_bp.PlainBp, np.linspace(1, 0.5, 11)),
        ("aewa", plain_bp.EwaInit, np.linspace(1, 0, 11)),
    ],
)
def test_adaptive_decoders_restart_with_the_next_alpha(variant, spec, plain, alphas):
    problem, shots = uneven("toric:4")
    answer = compiled(f"{spec}:schedule=parallel,iterations=4", problem)(shots)
    assert (answer.iterations > 4).any()
    assert_same(answer, plain_bp.adaptive((plain(problem, shots, a) for a in alphas), 4))


@pytest.mark.parametrize(
    ("spec", "alphas"),
    [("bp2:", [1]), ("mbp2:alpha=0.8,", [0.8]), ("ambp2:", np.linspace(1, 0.5, 11))],
)
def test_binary_decoders_run_on_each_half(variant, spec, alphas):
    problem, shots = uneven("toric:4")
    answer = compiled(f"{spec}schedule=parallel,iterations=6", problem)(shots)
    correction, converged, iterations = np.zeros_like(answer.correction), True, 0
    for rows, bits in ((slice(0, 16), slice(1, None, 2)), (slice(16, 32), slice(0, None, 2))):
        matrix = problem.detector_matrix.toarray()[rows, bits]
        half = Problem.from_check_matrix(matrix, problem.bit_rates[bits])
        seen = Shots(shots.detectors[:, rows])
        found = plain_bp.adaptive((plain_bp.PlainBp(half, seen, a) for a in alphas), 6)
        correction[:, bits] = found[0]
        converged, iterations = converged & found[1], np.maximum(iterations, found[2])
    assert_same(answer, (correction, converged, iterations))


def test_bp2_fails_where_ldpc_s_product_sum_does():
    made = experiment("toric:6", 0.05)
    shots, truth = sample(made, 1500)
    ours, theirs = (
        failures(made.problem, shots, truth, compiled(spec, made.problem)(shots))
        for spec in ("bp2", "ldpc-bp")
    )
    assert ours.sum() > 300
    assert (ours != theirs).mean() < 0.005


@pytest.mark.parametrize(
    "spec",
    [
        "ewainit",
        "ambp4",
        "adagrad",
        "ewainit-ots",
        "bp2",
        "mbp4:schedule=group-random",
        "momentum:gamma=0.3",
    ],
)
def test_an_answer_depends_on_neither_lane_nor_batch_nor_build(spec, monkeypatch):
    made = experiment("toric:5", 0.12)
    shots, _ = sample(made, 300)
    expected = compiled(spec, made.problem)(shots)
    valid = parities(made.problem.detector_matrix, expected.correction) == shots.detectors
    assert np.array_equal(expected.converged, valid.all(axis=1))
    order = np.random.default_rng(0).permutation(len(shots))
    for name in variants.available():
        monkeypatch.setenv(variants.OVERRIDE, name)
        decode = compiled(spec, made.problem)
        for rows in np.split(order, [0, 1, 8, 41]):
            answer = decode(take(shots, rows))
            assert np.array_equal(answer.correction, expected.correction[rows])
            assert np.array_equal(answer.iterations, expected.iterations[rows])


@pytest.mark.parametrize("spec", ["bp4", "ewainit", "adagrad", "bp-ots", "ambp2"])
@pytest.mark.parametrize("p", [1e-9, 0.01])
def test_single_errors_are_corrected_however_strong_the_prior(variant, spec, p):
    problem = experiment("toric:5", p).problem
    errors = np.eye(problem.num_bits, dtype=np.uint8)
    shots = Shots(parities(problem.detector_matrix, errors))
    assert np.array_equal(compiled(spec, problem)(shots).correction, errors)


def test_a_likely_error_is_found_without_a_syndrome():
    problem = Problem.from_code(Code.from_css([[1] * 4], [[1] * 4]), 0.99, 0, 0)
    answer = compiled("bp4", problem)(Shots(np.zeros((1, 2), np.uint8)))
    assert answer.correction.tolist() == [[1, 0] * 4]


@pytest.mark.parametrize(
    "shots",
    [
        Shots(np.zeros((2, 31), np.uint8)),
        Shots(np.full((2, 32), 2)),
        Shots(np.full((2, 32), 0.5)),
        Shots(np.zeros((2, 32), np.uint8), np.zeros((2, 32), np.uint8)),
    ],
)
def test_bad_shots_never_reach_a_kernel(shots):
    with pytest.raises(ValueError, match=r"must|no erasure"):
        compiled("bp4", experiment("toric:4", 0.1).problem)(shots)


def test_wider_faults_are_skipped():
    problem = Problem(
        widths=[3], priors=[[1 / 8] * 8], detector_matrix=np.eye(3), observable_matrix=np.eye(3)
    )
    with pytest.raises(Unsupported, match="1 or 2 bits"):
        compiled("ewainit", problem)
