"""duet, against a plain version of its BP, brute force and the decoders that it is to beat."""

from dataclasses import replace

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import plain_duet
import qecbench
from helpers import compiled, experiment, failures, parities, sample
from qecbench import Problem, Shots
from qecbench.model.distance import light_errors
from qecbench_decoders.bp import variants
from qecbench_decoders.duet.layout import NONE
from qecbench_decoders.duet.messages import POSTERIOR
from qecbench_decoders.duet.propagation import draw_for
from races import assert_fails_less
from random_problems import random_problem, shots_of, weights_of


def is_valid(problem, shots, answer):
    return (parities(problem.detector_matrix, answer.correction) == shots.detectors).all()


@pytest.mark.parametrize(
    ("functions", "iterations", "tolerance"),
    [
        ((plain_duet.interpolated_log, plain_duet.interpolated_exp), 3, 0.01),
        ((np.log, np.exp), 1, 0.3),  # its own logarithm is off by up to 0.06 each time
    ],
)
def test_its_bp_follows_the_equations(variant, functions, iterations, tolerance):
    made = experiment("surface:3", 0.02, "circuit:rounds=2")
    runner, halves = compiled("duet:effort=0", made.problem), made.problem.halves
    always = np.float32(1e6)
    leg = runner.settings.quick._replace(
        iterations=iterations, hot=always, opening=np.full(2, always), activate=always, drop=always
    )
    runner.settings = runner.settings._replace(quick=leg, min_iterations=iterations)
    shots, _ = sample(made, 3, seed=1)
    assert shots.detectors.any(axis=1).all()
    draws = [draw_for(column, 0) for column in range(halves.num_columns)]
    shares = leg.background * leg.decay ** np.arange(iterations)
    for shot, member in enumerate((0, 3, 7)):
        runner(Shots(shots.detectors[[shot]]))
        state = runner.work.state
        gammas, noise = leg.gammas[draws, member], leg.noise[draws, member]
        plain = plain_duet.posteriors(
            halves, shots.detectors[shot], state.columns.items, gammas, noise, shares, *functions
        )
        ours = state.beliefs[state.slot_of, POSTERIOR + member]
        np.testing.assert_allclose(ours, plain, atol=tolerance)


def test_the_quick_opening_activates_the_columns_that_the_general_one_does(variant):
    made = experiment("bb:72", 0.003, "circuit:rounds=3")
    runner, (shots, _) = compiled("duet:effort=0", made.problem), sample(made, 1)

    def active(hot, shift):
        quick = usual.quick._replace(
            iterations=1, hot=np.float32(hot), opening=usual.quick.opening + np.float32(shift)
        )
        runner.settings = usual._replace(quick=quick._replace(cluster_limit=10**6), ballots=1)
        runner(shots)
        return set(np.flatnonzero(runner.work.state.slot_of != NONE))

    # A limit above 0 takes the general way, whose logarithm is rough.
    usual = runner.settings
    assert set() < active(1e-6, -0.2) <= active(0, 0) <= active(1e-6, 0.2)


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_least_weight_of_its_class(variant, seed):
    problem = random_problem(14, 7, 1, rate=0.2, seed=seed)
    shots, _ = shots_of(problem, 40)
    answer = compiled("duet:effort=4", problem)(shots)
    assert is_valid(problem, shots, answer)
    errors = np.arange(2**14)[:, None] >> np.arange(14) & 1
    weights, flips = weights_of(problem, errors), parities(problem.detector_matrix, errors)
    classes = parities(problem.observable_matrix, errors) @ [1, 2]
    chosen = parities(problem.observable_matrix, answer.correction) @ [1, 2]
    found = weights_of(problem, answer.correction)
    for shot, detectors in enumerate(shots.detectors):
        same = (flips == detectors).all(axis=1) & (classes == chosen[shot])
        # Equal columns are merged, which moves the weights a little.
        assert found[shot] < weights[same].min() + 0.7


def test_it_is_near_maximum_likelihood_on_a_small_code():
    made = experiment("surface:3", 0.15)
    problem, (shots, _) = made.problem, sample(made, 2000)
    errors = (np.arange(4**9)[:, None] >> np.arange(18) & 1).astype(np.uint8)
    table = np.zeros((256, 4))
    syndromes = parities(problem.detector_matrix, errors) @ 2 ** np.arange(8)
    classes = parities(problem.observable_matrix, errors) @ [1, 2]
    np.add.at(table, (syndromes, classes), np.exp(-weights_of(problem, errors)))
    posterior = (table / table.sum(axis=1, keepdims=True))[shots.detectors @ 2 ** np.arange(8)]
    answer = compiled("duet", problem)(shots)
    chosen = parities(problem.observable_matrix, answer.correction) @ [1, 2]
    assert 1 - posterior[np.arange(2000), chosen].mean() < 1.05 * (1 - posterior.max(axis=1).mean())


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(1, 60), st.integers(1, 80), st.integers(1, 4), st.sampled_from([1e-6, 0.1, 0.6]),
    st.booleans(), st.booleans(), st.integers(0, 2), st.booleans(),
)  # fmt: skip
def test_every_syndrome_that_can_happen_is_solved(
    faults, checks, widest, rate, erasures, bases, observables, rounds
):
    problem = random_problem(
        faults, checks, widest, rate=rate, erasures=erasures, observables=observables
    )
    if bases:
        problem = replace(problem, detector_bases=np.arange(checks) % 2)
    if rounds:  # they say nothing about where a fault's detectors are
        problem = replace(problem, detector_rounds=np.arange(checks)[::-1])
    shots, _ = shots_of(problem, 6)
    answer = compiled("duet", problem)(shots)
    assert is_valid(problem, shots, answer)
    assert answer.converged.all()
    assert not np.isnan(answer.confidence).any()


@pytest.mark.parametrize(
    ("code", "p", "noise"),
    [
        ("toric:6", 0.13, "depolarizing"),
        ("surface:3", 0.05, "gate-erasure:fraction=0.7"),
        ("surface:3", 0.06, "phenomenological:readout=soft"),
        ("toric:4", 0.4, "erasure"),
        ("surface:3", 0.006, "circuit:rounds=40"),
    ],
)
def test_an_answer_depends_on_neither_its_batch_nor_the_cpu(monkeypatch, code, p, noise):
    made = experiment(code, p, noise)
    shots, _ = sample(made, 150)
    whole = compiled("duet", made.problem)(shots)
    assert whole.counts["legs"].max() > 1
    rows = np.random.default_rng(0).permutation(150)[:100]
    for name in variants.available():
        monkeypatch.setenv(variants.OVERRIDE, name)
        part = compiled("duet", made.problem)(shots.take(rows))
        for field in ("correction", "iterations", "confidence"):
            assert (getattr(part, field) == getattr(whole, field)[rows]).all()


@pytest.mark.parametrize(
    ("code", "p", "noise", "count", "peer"),
    [
        ("toric:8", 0.1, "depolarizing", 1000, "mwpm:correlated=true"),
        ("bb:72", 0.06, "depolarizing", 1000, "bposd"),
        ("rotated-toric:4", 0.006, "circuit", 1500, "mwpm"),
    ],
)
@pytest.mark.parametrize("spec", ["duet", "relay4"])
def test_the_ensembles_fail_less_often_than_the_baselines(spec, code, p, noise, count, peer):
    assert_fails_less(spec, peer, experiment(code, p, noise), count)


def test_bp_alone_decodes_a_large_code_with_perfect_checks():
    made = experiment("ghp:882", 0.105)
    shots, truth = sample(made, 150)
    answer = compiled("duet", made.problem)(shots)
    assert (answer.iterations > 10).mean() > 0.1
    assert (answer.counts["legs"] > 3).mean() < 0.05
    assert failures(made.problem, shots, truth, answer).sum() <= 1


def test_it_gains_from_erasure_flags():
    ours, blind = qecbench.compare(
        "surface:3", "duet mwpm:soft=false", p=0.04, noise="gate-erasure", shots=500, workers=1
    )
    assert blind.errors - ours.errors > 3 * (blind.errors + ours.errors) ** 0.5


def test_each_shot_s_probabilities_give_the_odds_of_a_problem_with_those_priors():
    made = experiment("surface:3", 0.03, "phenomenological:readout=soft")
    problem, (shots, _) = made.problem, sample(made, 3)
    runner = compiled("duet", problem)
    runner(shots)
    rates = problem.fault_rates.copy()
    rates[problem.soft_faults] = shots.probabilities[-1]
    halves = replace(problem, soft_faults=None).with_priors(rates).halves
    hashes = [
        h.detector_matrix.T @ np.arange(problem.num_detectors) ** 0.5
        for h in (problem.halves, halves)
    ]
    expected = np.maximum(halves.odds[: halves.num_columns], 1e-20)
    np.testing.assert_allclose(hashes[0], hashes[1])
    np.testing.assert_allclose(runner.priors.odds, expected, rtol=0.02)


def test_under_pure_erasures_the_correction_is_inside_them():
    made = experiment("rotated-toric:8", 0.45, "erasure")
    shots, _ = sample(made, 100)
    answer = compiled("duet", made.problem)(shots)
    assert is_valid(made.problem, shots, answer)
    assert not (answer.correction & (1 - np.repeat(shots.erasures, 2, axis=1))).any()


def test_a_fault_that_is_likelier_than_not_is_assumed():
    problem = Problem.from_check_matrix([[1, 1, 0], [0, 1, 1]], 0.9, [[1, 0, 0]])
    answer = compiled("duet", problem)(Shots(np.zeros((1, 2), np.uint8)))
    assert answer.correction.tolist() == [[1, 1, 1]]


@pytest.mark.parametrize(
    ("p", "noise"),
    [
        (0.004, "circuit:basis=z"),
        (0.002, "circuit:basis=both"),
        (0.012, "gate-erasure:fraction=0.7"),
    ],
)
def test_a_long_memory_loses_nothing_by_being_narrowed_to_spans(p, noise):
    made = experiment("surface:3", p, f"{noise},rounds=60")
    shots, truth = sample(made, 500)
    problems = made.problem, replace(made.problem, detector_rounds=None)
    narrowed, whole = (compiled("duet", problem)(shots) for problem in problems)
    assert is_valid(made.problem, shots, narrowed)
    assert (narrowed.iterations != whole.iterations).mean() > 0.1
    ours, theirs = (failures(made.problem, shots, truth, each) for each in (narrowed, whole))
    assert theirs.sum() > 15
    assert ours.sum() <= theirs.sum() + 3 * np.sqrt((ours != theirs).sum())
    assert ours[narrowed.confidence > np.median(narrowed.confidence)].sum() < ours.sum() / 3


def test_a_long_chain_is_solved_in_one_cluster_of_several_words():
    checks = np.eye(400, 401) + np.eye(400, 401, 1)
    problem = Problem.from_check_matrix(checks, 0.01, np.eye(1, 401))
    error = ((np.arange(401) >= 100) & (np.arange(401) < 250)).astype(np.uint8)
    answer = compiled("duet", problem)(Shots(parities(problem.detector_matrix, [error])))
    assert (answer.correction == error).all()


@pytest.mark.parametrize(
    ("spec", "code", "p", "noise"),
    [("duet", "surface:5", 0.005, "circuit:basis=z"), ("relay4", "toric:8", 0.08, "depolarizing")],
)
def test_the_surest_shots_fail_far_less_often(spec, code, p, noise):
    made = experiment(code, p, noise)
    shots, truth = sample(made, 6000)
    answer = compiled(spec, made.problem)(shots)
    failed = failures(made.problem, shots, truth, answer)
    surest = np.argsort(-answer.confidence, kind="stable")[:5400]
    assert failed.sum() > 5 * max(failed[surest].sum(), 4)


def test_a_confidence_that_is_not_calibrated_ranks_shots_but_claims_no_rate():
    decoders = "relay4 mwpm:confidence=true"
    rows = qecbench.compare("surface:3", decoders, p=0.1, shots=1000, keep=0.5, workers=1)
    assert [row.claimed_ler for row in rows] == [None] * 2
    assert all(row.selection[0]["ler"] < row.ler / 2 for row in rows)


def test_confidence_ranks_even_the_shots_on_which_the_members_agreed_at_once():
    made = experiment("surface:3", 0.01, "circuit:basis=z")
    shots, truth = sample(made, 20_000)
    answer = compiled("duet", made.problem)(shots)
    quick = np.flatnonzero((answer.iterations == 2) & (answer.counts["legs"] == 1))
    order = quick[np.argsort(answer.confidence[quick], kind="stable")]
    failed = failures(made.problem, shots, truth, answer)
    doubtful, sure = (failed[half].sum() for half in np.array_split(order, 2))
    assert doubtful > 3 * max(sure, 5)


def test_more_effort_takes_more_legs():
    made = experiment("toric:6", 0.13)
    shots, _ = sample(made, 100)
    legs = [compiled(f"duet:effort={e}", made.problem)(shots).counts["legs"] for e in (0, 1, 2)]
    assert legs[0].mean() < legs[1].mean() < legs[2].mean()


def test_a_syndrome_with_no_solution_stays_unconverged_and_harms_no_other():
    made = experiment("toric:4", 0.05)
    shots, _ = sample(made, 20)
    decode = compiled("duet", made.problem)
    before = decode(shots)
    answer = decode(Shots(np.eye(1, made.problem.num_detectors, dtype=np.uint8)))
    assert not answer.converged.any()
    assert answer.confidence[0] < 0
    assert (decode(shots).correction == before.correction).all()


def test_a_problem_with_no_faults_is_decoded():
    problem = Problem.from_dem(stim.DetectorErrorModel("detector D1\nlogical_observable L0"))
    answer = compiled("duet", problem)(Shots(np.array([[0, 0], [0, 1]], np.uint8)))
    assert answer.converged.tolist() == [True, False]


@pytest.mark.parametrize("value", [np.nan, -0.1, 1.5])
def test_the_kernel_is_never_given_a_probability_that_is_none(value):
    made = experiment("surface:3", 0.03, "phenomenological:readout=soft")
    shots, _ = sample(made, 2)
    shots.probabilities[1, 0] = value
    with pytest.raises(ValueError, match="0 and 1"):
        compiled("duet", made.problem)(shots)


def test_four_faults_of_a_logical_error_do_not_fail_the_gross_code():
    circuit = qecbench.circuit("bb:144", noise="circuit:basis=z,rounds=4", p=0.001)
    problem = Problem.from_dem(circuit.detector_error_model())
    effects = sparse.vstack([problem.detector_matrix, problem.observable_matrix]).T.tocsr()
    logicals = light_errors(effects, problem.num_detectors, effort=0.1)
    assert {len(each) for each in logicals} <= {10, 11, 12}
    rng = np.random.default_rng(0)
    faults = [
        rng.choice(logicals[i], 4, replace=False) for i in rng.integers(len(logicals), size=4000)
    ]
    flips = sum(effects[column] for column in np.transpose(faults)).toarray() % 2
    detectors, truth = np.split(flips, [problem.num_detectors], axis=1)
    assert (qecbench.CompiledDecoder("duet", problem).decode(detectors).observables == truth).all()
