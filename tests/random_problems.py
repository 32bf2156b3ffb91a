"""Small problems with no structure and no ties, and the weights of their corrections."""

import numpy as np

from helpers import sample
from qecbench import Experiment, Problem


def random_problem(faults, checks, widest, *, rate=0.12, observables=2, erasures=False, seed=0):
    """Each bit flips about three checks."""
    rng = np.random.default_rng(seed)
    widths = np.append(rng.integers(1, widest + 1, faults - 1), widest)
    sizes = 2 ** widths[:, None]
    priors = rng.uniform(0.5, 1.5, (faults, 2**widest)) * rate / (sizes - 1)
    priors *= np.arange(2**widest) < sizes
    priors[:, 0] = 1 - priors[:, 1:].sum(axis=1)
    return Problem(
        widths=widths,
        priors=priors,
        detector_matrix=rng.random((checks, widths.sum())) < 3 / checks,
        observable_matrix=rng.random((observables, widths.sum())) < 0.3,
        erasure_rates=np.full(faults, 0.1) if erasures else None,
    )


def shots_of(problem, count):
    return sample(Experiment(problem), count)


def weights_of(problem, corrections, erased=None):
    """ln(P(no fault) / P(correction)) of each, in which an erased fault counts for nothing."""
    places = np.arange(problem.num_bits) - problem.bit_starts[problem.bit_faults]
    outcomes = np.add.reduceat(np.asarray(corrections, int) << places, problem.bit_starts[:-1], 1)
    chances = problem.priors[np.arange(problem.num_faults), outcomes]
    llrs = np.log(problem.priors[:, 0] / chances)
    return (llrs if erased is None else llrs * (1 - erased)).sum(axis=1)
