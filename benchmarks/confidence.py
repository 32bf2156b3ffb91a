"""duet's confidence: the fit of its constants, and its calibration.

    python -m benchmarks.confidence fit [--scale X]
    python -m benchmarks.confidence check [CIRCUIT...] [--failures N] [--store FILE]
    python -m benchmarks.confidence low [CODE...] [--store FILE]

`fit` prints the constants of duet/confidence.py that make the failures on `FITTED_ON` likeliest.
`check` holds the claimed rate against the measured one, overall and in each band of confidence
that has 20 failures, on `CHECKED_ON` or on circuit files. `low` holds it against splitting, on
`LOW_RATES`. Both exit 1 if a ratio is beyond 2.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import qecbench
from qecbench_decoders.bp.batch import Batch
from qecbench_decoders.duet.confidence import Constants, Logical, failure_odds
from qecbench_decoders.duet.runner import Runner

# Code, noise, p and shots.
FITTED_ON = [
    ("surface:3", "circuit:basis=z", 0.0005, 400_000),
    ("surface:3", "circuit:basis=z", 0.003, 100_000),
    ("surface:5", "circuit:basis=z", 0.003, 400_000),
    ("surface:7", "si1000:basis=z", 0.002, 200_000),
    ("surface:7", "si1000:basis=z", 0.001, 400_000),
    ("superdense-color:5", "si1000:basis=z", 0.001, 150_000),
    ("superdense-color:7", "si1000:basis=z", 0.002, 20_000),
    ("bb:72", "circuit:basis=z", 0.003, 15_000),
    ("bb:90", "circuit:basis=z,rounds=4", 0.007, 1500),
    ("surface:5", "circuit:basis=z", 0.012, 1500),
    ("superdense-color:7", "si1000:basis=z", 0.001, 200_000),
]
CHECKED_ON = [
    ("surface:5", "si1000", 0.002),
    ("surface:5", "circuit:basis=z,rounds=200", 0.003),
    ("surface:3", "circuit:basis=z,rounds=1000", 0.0005),
    ("superdense-color:5", "uniform:basis=z", 0.002),
    ("bb:72", "si1000:basis=z", 0.002),
]
# Rare doubtful shots make up most of a claim, so even the claim needs many shots.
LOW_RATES = [
    ("surface:11", "si1000:basis=z", 0.001, 6_000_000),
    ("superdense-color:5", "si1000:basis=z", 0.0001, 5_000_000),
    ("bb:72", "circuit:basis=z", 0.0005, 8_000_000),
]
BATCH, ENOUGH, TOLERANCE = 500, 20, 2


class Sample(NamedTuple):
    logical: Logical
    findings: np.ndarray
    mistakes: np.ndarray
    failed: np.ndarray

    def odds(self, constants: Constants) -> np.ndarray:
        return failure_odds(self.findings, self.mistakes, self.logical, constants)


def sample(code: str, noise: str, p: float, count: int) -> Sample:
    draw = qecbench.training_shots(code, noise=noise, p=p)
    problem, parts = draw.problem, []
    runner = Runner(problem, effort=1)
    for _ in range(max(count // BATCH, 1)):
        labelled = draw(BATCH)
        answers = runner.answer(Batch.of(problem, labelled.shots))
        flipped = problem.observable_matrix @ answers.correction.T % 2
        failed = (labelled.observables != flipped.T).any(axis=1)
        parts.append((answers.findings, answers.mistakes, failed))
    return Sample(runner.logical, *map(np.concatenate, zip(*parts, strict=True)))


def fit(samples: Sequence[Sample]) -> Constants:
    """Maximum likelihood. Each sure shot that was right stands for 20, which saves most time."""
    thinned = []
    for each in samples:
        is_sure = ~each.failed & (each.odds(Constants()) < 1e-3)
        weights = np.where(is_sure, 20 * (np.arange(len(is_sure)) % 20 == 0), 1)
        kept = Sample(each.logical, *(array[weights > 0] for array in each[1:]))
        thinned.append((kept, weights[weights > 0]))

    def loss(values: np.ndarray) -> float:
        all_odds = ((each.odds(Constants(*values)), each.failed, w) for each, w in thinned)
        return sum(w @ (np.log1p(odds) - failed * np.log(odds)) for odds, failed, w in all_odds)

    return Constants(*minimize(loss, Constants(), method="L-BFGS-B").x.round(2).tolist())


def ratios(row: qecbench.Row) -> Iterator[tuple[str, float]]:
    """A description, and the claimed rate over the measured one."""
    yield f"{row.errors:5} / {row.shots:<9} all", row.claimed_ler / row.ler
    for band in row.calibration:
        claimed, shots, errors = band["claimed_ler"], band["shots"], band["errors"]
        if max(errors, claimed * shots) >= ENOUGH:
            yield f"{errors:5} / {shots:<9} claim {claimed:.1e}", claimed * shots / max(errors, 1)


def check(options: argparse.Namespace) -> bool:
    points = [{"circuits": file} for file in options.names]
    is_calibrated = True
    for point in points or [{"codes": c, "noise": noise, "p": p} for c, noise, p in CHECKED_ON]:
        limits = {"max_errors": options.failures, "shots": options.shots, "store": options.store}
        (row,) = qecbench.compare(
            **point, **limits, decoders="duet", seed=2026, workers=1, keep=0.9
        )
        print(*point.values(), "keeping 90%:", row.selection[0]["errors"], "failures")
        for text, ratio in ratios(row):
            print(f"  {text:32} {ratio:.2f}", flush=True)
            is_calibrated &= 1 / TOLERANCE <= ratio <= TOLERANCE
    return is_calibrated


def check_low_rates(options: argparse.Namespace) -> bool:
    is_calibrated = True
    for code, noise, p, shots in LOW_RATES:
        if options.names and code not in options.names:
            continue
        point = {"codes": code, "decoders": "duet", "noise": noise, "p": p, "seed": 2026}
        point |= {"workers": 1, "store": options.store}
        (row,) = qecbench.compare(**point, shots=shots)
        (floor,) = qecbench.floor(
            **point, method="splitting", max_errors=30, max_seconds=options.seconds
        )
        print(f"{code} {noise} {p}: claims {row.claimed_ler:.2e}, {row.errors} / {shots} fail")
        if floor.ler is None:
            print("  splitting gives no rate:", *floor.failed_checks)
            is_calibrated = False
        else:
            ratio, interval = row.claimed_ler / floor.ler, (floor.ler_low, floor.ler_high)
            print(
                f"  splitting {floor.ler:.2e} ({interval[0]:.1e} – {interval[1]:.1e}) {ratio:.2f}"
            )
            is_calibrated &= 1 / TOLERANCE <= ratio <= TOLERANCE
    return is_calibrated


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("task", choices=["fit", "check", "low"])
    parser.add_argument("names", nargs="*", help="circuit files for check, or codes for low")
    parser.add_argument("--scale", type=float, default=1, help="of the shots that are fitted")
    parser.add_argument("--failures", type=int, default=300)
    parser.add_argument("--shots", type=int, default=10_000_000)
    parser.add_argument("--seconds", type=float, default=1200, help="of each splitting, at most")
    parser.add_argument("--store")
    given = parser.parse_args()
    if given.task != "fit":
        sys.exit(0 if (check if given.task == "check" else check_low_rates)(given) else 1)
    print(fit([sample(*point, int(count * given.scale)) for *point, count in FITTED_ON]))
