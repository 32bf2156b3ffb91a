"""Splitting for a large qLDPC circuit: `python -m benchmarks.rare_failures CIRCUIT LOG`.

`bench floor` starts where 2% of shots fail. On the gross code those failures are clusters of dozens
of faults, which moves seldom turn into the light failures of low noise, so a population can die.
This starts only `--start` times above the circuit's noise, where most of the time goes into finding
a few failures. Each is then thinned on its own, level by level. The rate is the sum of their
shares, over the shots. Their independence gives it Fay and Feuer's interval.

LOG gets a line for each batch. Several runs with the same options may add to it at once, and
`--minutes 0` only reads it.
"""

import argparse
import json
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import stim

import qecbench
from qecbench.studies.floor.descent import draws_to_fail, log_odds_of
from qecbench.studies.floor.estimate import gamma_quantile
from qecbench.studies.floor.faults import Faults
from qecbench.studies.floor.moves import Errors, Noise

SHOTS, BATCHES = 250, 200  # in a call of the decoder; and calls for a line of the log
LEVELS, TRIES = 8, 64  # TRIES thinnings at each level


class Splitter:
    def __init__(self, circuit: stim.Circuit, decoder: str, start: float) -> None:
        experiment = qecbench.Experiment.from_circuit(circuit)
        self.decoder = qecbench.CompiledDecoder(decoder, experiment.problem)
        self.faults = Faults.of(experiment)
        log_odds, scales = log_odds_of(self.faults), np.geomspace(start, 1, LEVELS + 1)
        self.levels = [Noise(self.faults, log_odds + np.log(scale)) for scale in scales]

    def fails(self, errors: Errors) -> np.ndarray:
        shots, truth = self.faults.shots_of(errors.events, errors.starts)
        answer = self.decoder.decode(shots.detectors)
        return (answer.observables != truth).any(axis=1) | ~answer.converged

    def share(self, error: Errors, rng: np.random.Generator) -> tuple[float, int | None]:
        """Its mean over the failures at the top is the rate at the bottom over that at the top.

        This is the thinning of `floor/descent.py`. Also returns the lightest weight that was left.
        """
        weights = np.ones(1)
        for above, below in pairwise(self.levels):
            chosen = rng.choice(error.count, TRIES, p=weights / weights.sum())
            thinned = above.thin(error.take(chosen), below, rng)[0]
            error = thinned.take(np.flatnonzero(self.fails(thinned)))
            if not error.count:
                return 0.0, None
            draws = draws_to_fail(error, above.beyond(below), lambda new: self.fails(new[0]), rng)
            weights = draws * weights.sum() / TRIES
        return float(weights.sum()), int(error.weights.min())

    def batch(self, rng: np.random.Generator) -> dict:
        found = []
        for _ in range(BATCHES):
            errors = self.levels[0].sample(SHOTS, rng)
            found += [errors.take(np.array([i])) for i in np.flatnonzero(self.fails(errors))]
        shares = [self.share(each, rng) for each in found]
        errors = [self.faults.describe(each.events) for each in found]
        return {"shots": BATCHES * SHOTS, "shares": shares, "errors": errors}


def report(batches: list[dict], largest: float) -> None:
    """The upper end allows for one more failure, with the `largest` share that one might have."""
    shots = sum(each["shots"] for each in batches)
    found = [pair for each in batches for pair in each["shares"]]
    print(f"at the start, {len(found)} of {shots:,} shots fail")
    shares = np.array([share for share, _ in found if share])
    if len(shares):
        total, squares, most = shares.sum(), shares @ shares, max(shares.max(), largest)
        low = gamma_quantile(0.025, total, squares)
        high = gamma_quantile(0.975, total + most, squares + most**2)
        print(f"rate {total / shots:.1e} ({low / shots:.1e} – {high / shots:.1e})")
        print(f"{len(shares)} failures survive, and count as {total**2 / squares:.1f}")
        print(f"the lightest error that was left has {min(w for _, w in found if w)} faults")


def main(options: argparse.Namespace) -> None:
    options.log.touch()
    if options.minutes:
        splitter = Splitter(stim.Circuit.from_file(options.circuit), options.decoder, options.start)
        end = time.monotonic() + 60 * options.minutes
        while time.monotonic() < end:
            line = json.dumps(splitter.batch(np.random.default_rng()))
            with options.log.open("a") as log:
                print(line, file=log)
    batches = [json.loads(line) for line in options.log.read_text().splitlines()]
    report(batches, options.start**-options.fewest)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("circuit")
    parser.add_argument("log", type=Path)
    parser.add_argument("--decoder", default="duet")
    parser.add_argument("--start", type=float, default=3, help="a factor on every fault's odds")
    parser.add_argument("--fewest", type=int, default=5, help="faults that can fail the decoder")
    parser.add_argument("--minutes", type=float, default=60)
    main(parser.parse_args())
