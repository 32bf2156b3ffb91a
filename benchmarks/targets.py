"""Hold the decoders against their speed targets: `make speed`, or `make speed ARGS=toric`.

Both sides of a comparison decode the same shots on one core in one run. The run is repeated, and
the median of the ratios is shown. Exits 1 if a target is missed. An argument is a group of targets,
or a stim circuit on which to hold `relay` and `relay4` against their peers.
"""

import statistics
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import qecbench
from qecbench.model.effects import Effects
from qecbench.plugins.registry import Registry
from qecbench.plugins.specs import choose
from qecbench.run.scoring import score

REPEATS = 3


@dataclass(frozen=True)
class Race:
    """`decoder` against `baseline`: the most that its time and its failures may be, as ratios.

    A limit of None is not measured.
    """

    code: str
    p: float | None  # None where `code` is a circuit's file
    shots: int
    decoder: str
    baseline: str
    time: float | None
    failures: float | None = None
    noise: str = "depolarizing"
    repeats: int = REPEATS

    def __call__(self) -> Iterator[tuple[str, float, float]]:
        if self.p is None:
            where, title = {"circuits": self.code}, Path(self.code).name
        else:
            where = {"codes": self.code, "noise": self.noise, "p": self.p}
            title = f"{self.code}, {self.noise}, p = {self.p}"
        title += f": {self.decoder} / {self.baseline}"
        decoders = [self.decoder, self.baseline]
        runs = [
            qecbench.compare(**where, decoders=decoders, shots=self.shots, workers=1)
            for _ in range(self.repeats)
        ]
        ours, theirs = runs[0]
        if reason := ours.reason or theirs.reason:
            yield f"{title} ({reason})", np.nan, 0
            return
        ratios = [(a.us_per_shot or np.nan) / (b.us_per_shot or np.nan) for a, b in runs]
        times = f"{ours.us_per_shot:.1f} / {theirs.us_per_shot:.1f} µs"
        if self.time is not None:
            yield f"{title}, time ({times})", statistics.median(ratios), self.time
        if self.failures is not None:
            ratio = ours.errors / theirs.errors if theirs.errors else np.nan
            yield f"{title}, failures ({ours.errors} / {theirs.errors})", ratio, self.failures


def relay_races(code: str, p: float | None = None) -> list[Race]:
    """relay-bp is too slow to count many failures on all detectors, so it gets one basis's too."""
    race = partial(Race, code, p, noise="circuit:basis=z", repeats=1)
    return [
        race(16_384, "relay:detectors=basis", "relay-bp:detectors=basis", 1 / 10, failures=1.1),
        race(4096, "relay", "bposd", time=1, failures=1),
        race(1024, "relay", "relay-bp", time=1 / 10),
        race(1024, "relay4", "relay-bp", time=1, failures=1),
    ]


def build(kind: str, spec: str):
    return choose(Registry(), kind, spec)[0].value


def seconds(action: Callable[[], object]) -> float:
    times = []
    for _ in range(2 * REPEATS):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def toric_overhead() -> Iterator[tuple[str, float, float]]:
    """Scoring a correction is the dearer kind, so that is what is timed."""
    made = build("noise", "depolarizing").build(build("code", "toric:8").build(), 0.05)
    problem, rng, size = made.problem, np.random.default_rng(0), 16_384
    shots, truth = made.source(size, rng)
    answer = build("decoder", "ewainit").compile(problem)(shots)
    effects, matching = Effects(problem), build("decoder", "mwpm").compile(problem)
    harness = seconds(lambda: made.source(size, rng))
    harness += seconds(lambda: score(problem, effects, shots, truth, answer))
    yield (
        "toric:8, p = 0.05: sampling and scoring / mwpm",
        harness / seconds(lambda: matching(shots)),
        1,
    )


def whole_run() -> Iterator[tuple[str, float, float]]:
    shots, start = 4_000_000, time.perf_counter()
    (row,) = qecbench.compare("toric:8", "ewainit", p=0.05, shots=shots, workers=1)
    ratio = (time.perf_counter() - start) / (1e-6 * row.us_per_shot * shots)
    yield "toric:8, p = 0.05: a whole run of ewainit / its decoding", ratio, 1.3


def edge_growth() -> Iterator[tuple[str, float, float]]:
    for decoder in ("ewainit", "bp2"):
        costs = []
        for code, shots in (("toric:8", 100_000), ("toric:64", 1024)):
            (row,) = qecbench.compare(code, decoder, p=0.05, shots=shots, workers=1)
            costs.append(1000 * row.us_per_shot / row.iterations / (4 * row.n))
        title = f"{decoder}, time per edge and iteration ({costs[1]:.2f} / {costs[0]:.2f} ns)"
        yield f"p = 0.05: {title}, on toric:64 / on toric:8", costs[1] / costs[0], 2


def erasure_growth() -> Iterator[tuple[str, float, float]]:
    options = {"noise": "erasure", "p": 0.25, "shots": 1000, "workers": 1}
    for decoder in ("gd-flip", "mbp4"):
        runs = [qecbench.compare("lp:1054,6154", decoder, **options) for _ in range(REPEATS)]
        ratio = statistics.median(long.us_per_shot / short.us_per_shot for short, long in runs)
        yield f"p = 0.25: {decoder}, time on lp:6154 / on lp:1054", ratio, 9


CORRELATED = "mwpm:correlated=true"

TARGETS = {
    "toric": [
        Race("toric:8", 0.05, 500_000, "ewainit", "mwpm", time=1, failures=0.5),
        Race("toric:8", 0.05, 500_000, "ewainit", CORRELATED, time=1, failures=1.1),
        Race("toric:8", 0.05, 500_000, "ewainit:schedule=serial", "mwpm", time=1, failures=0.5),
        Race("toric:8", 0.05, 50_000, "ewainit", "bposd:iterations=10", time=1 / 20),
        Race("toric:8", 0.05, 10_000, "bp2", "ldpc-bp:method=product_sum", 1 / 30, failures=1.01),
    ],
    "harness": [toric_overhead, whole_run, edge_growth],
    "sagms": [Race("gb:126", 0.05, 20_000, "sagms", "bposd", time=1 / 10)],
    "bp4m": [Race("planar:11", 0.06, 100_000, "bp4m", "mwpm", time=1)],
    "erasure": [
        Race("ghp:882", 0.3, 2000, "gd-flip", "bposd", time=1 / 20, noise="erasure"),
        Race("ghp:882", 0.3, 2000, "ambp4", "bposd", time=1 / 5, noise="erasure"),
        # Under pure erasures any valid correction is optimal, so this setting loses no accuracy.
        *(
            Race("ghp:882", 0.3, 4000, ours, "bposd:order=0,iterations=10", most, noise="erasure")
            for ours, most in (("gd-flip", 1 / 20), ("ambp4", 1 / 5))
        ),
        erasure_growth,
    ],
    "relay": relay_races("bb:72", 0.003),
    "relay4": [
        *(
            Race("toric:8", 0.1, 50_000, "relay4", peer, None, failures=most, repeats=1)
            for peer, most in (("mwpm", 1 / 4), (CORRELATED, 1), ("ambp4", 1))
        ),
        Race("bb:144", 0.08, 40_000, "relay4", "bposd", time=1, failures=0.1, repeats=1),
    ],
    "ftbp": [
        Race("rotated-toric:6", 0.003, 8192, "ftbp4", osd, 1 / 5, 1, noise="circuit", repeats=1)
        for osd in ("bposd", "bposd:iterations=10,order=0")
    ],
}


def main(groups: list[str]) -> int:
    if unknown := [name for name in groups if name not in TARGETS and not Path(name).is_file()]:
        sys.exit(f"unknown targets {', '.join(unknown)}; give a file, or {', '.join(TARGETS)}")
    missed = False
    for group in groups or TARGETS:
        for target in TARGETS.get(group) or relay_races(group):
            for title, ratio, most in target():
                met = ratio <= most
                missed |= not met
                print(
                    f"{'met' if met else 'MISSED':6} {ratio:7.3f} ≤ {most:5.3f}  {title}",
                    flush=True,
                )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
