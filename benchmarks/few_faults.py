"""How few faults can fail a decoder: `python -m benchmarks.few_faults CODE WEIGHT...`.

Random faults almost never fail a large code, so each try takes them from one light logical error.
Such a failure is often unavoidable, as the rest of that error is likelier than the faults taken.
A failure is the *search's* if the truth is over 20 times likelier than the answer. It then exits 1.
"""

import argparse
import sys
from collections import Counter

import numpy as np
import stim
from scipy import sparse

import qecbench
from qecbench.model.distance import light_errors
from qecbench.model.matrices import from_ones, parity

BATCH = 500
MARGIN = 3  # of log-odds. Within it, the sum over a class can rightly prefer the heavier error.


class Trials:
    def __init__(self, problem: qecbench.Problem, decoder: str) -> None:
        """Each fault of the problem has one bit, and no two flip the same things."""
        self.detectors = problem.num_detectors
        self.effects = sparse.vstack([problem.detector_matrix, problem.observable_matrix]).T.tocsr()
        self.costs = np.log1p(-problem.fault_rates) - np.log(problem.fault_rates)
        self.logicals = light_errors(self.effects, self.detectors)
        self.decoder = qecbench.CompiledDecoder(decoder, problem)

    def draw(self, weight: int, rng: np.random.Generator) -> sparse.csr_array:
        """[BATCH, faults]."""
        chosen = rng.integers(len(self.logicals), size=BATCH)
        faults = np.ravel([rng.choice(self.logicals[i], weight, replace=False) for i in chosen])
        return from_ones(np.repeat(np.arange(BATCH), weight), faults, (BATCH, len(self.costs)))

    def failures(self, errors: sparse.csr_array) -> np.ndarray:
        """How many fail, and how many of those by the search."""
        flips = parity(errors @ self.effects).toarray()
        answer = self.decoder.decode(flips[:, : self.detectors])
        failed = np.flatnonzero((answer.observables != flips[:, self.detectors :]).any(axis=1))
        excess = answer.correction[failed] @ self.costs - errors[failed] @ self.costs
        return np.array([len(failed), (excess > MARGIN).sum()])


def main(options: argparse.Namespace) -> int:
    if options.code.endswith(".stim"):
        circuit = stim.Circuit.from_file(options.code)
    else:
        circuit = qecbench.circuit(options.code, noise=options.noise, p=options.p)
    problem = qecbench.Problem.from_dem(circuit.detector_error_model())
    trials, rng, by_search = Trials(problem, options.decoder), np.random.default_rng(2026), 0
    print("logical errors by weight:", dict(Counter(map(len, trials.logicals))))
    for weight in options.weights:
        batches = [trials.draw(weight, rng) for _ in range(options.tries // BATCH)]
        failed, searched = sum(map(trials.failures, batches))
        print(f"{weight} faults: {failed} of {len(batches) * BATCH} fail, {searched} by the search")
        by_search += searched
    return int(by_search > 0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("code", help="a spec, or a noisy circuit's file")
    parser.add_argument("weights", nargs="+", type=int)
    parser.add_argument("--noise", default="circuit:basis=z")
    parser.add_argument("--p", type=float, default=0.001)
    parser.add_argument("--decoder", default="duet")
    parser.add_argument("--tries", type=int, default=20_000)
    sys.exit(main(parser.parse_args()))
