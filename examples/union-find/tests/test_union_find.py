import itertools

import numpy as np
from qecbench_union_find import Patchy, Strip

import qecbench


def test_it_keeps_the_contract():
    qecbench.check_decoder("union-find")


def test_it_corrects_every_error_below_half_the_distance():
    problem = Patchy(factor=1).build(Strip(5, 5).build(), 0.01).problem
    pairs = np.array(list(itertools.combinations(range(problem.num_bits), 2)))
    errors = np.eye(problem.num_bits, dtype=np.uint8)[pairs].sum(axis=1)
    decoder = qecbench.CompiledDecoder("union-find", problem)
    answer = decoder.decode(errors @ problem.detector_matrix.T % 2)
    assert answer.converged.all()
    assert np.array_equal(answer.observables, errors @ problem.observable_matrix.T % 2)


def test_it_gains_by_knowing_the_bad_qubits():
    decoders = "union-find:weighted=true,false mwpm"
    rows = qecbench.compare("strip:5", decoders, noise="patchy", p=0.04, shots=2000, workers=1)
    weighted, unweighted, matching = rows
    assert weighted.ler_high < unweighted.ler_low
    assert weighted.errors < 1.5 * matching.errors
