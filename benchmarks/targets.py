"""Hold the decoders against their speed targets: `make speed`, or `make speed ARGS=toric`.

Both sides of a race decode the same shots on one core in one run. Short races are repeated, and
the median of the ratios is shown. Every race shows the failures beside the times, whether or not
they have a goal. Exits 1 if a goal is missed. An argument is a group of targets, or a stim circuit
on which to hold `relay` and `relay4` against their peers.
"""

import statistics
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pymatching

import qecbench
from qecbench.decoding.scoring import score
from qecbench.model.outcomes import Effects
from qecbench.plugins.registry import Registry
from qecbench.plugins.specs import choose

REPEATS = 3


class Ratio(NamedTuple):
    """A measured ratio, and the most that it may be; or None, where it is only reported."""

    title: str
    value: float
    goal: float | None


@dataclass(frozen=True)
class Race:
    """`decoder` against `baseline`: the most that its time and its failures may be, as ratios."""

    code: str
    p: float | None  # None where `code` is a circuit's file
    shots: int
    decoder: str
    baseline: str
    time: float | None = None
    failures: float | None = None
    noise: str = "depolarizing"
    repeats: int = REPEATS
    latency: bool = False  # one shot at a time

    def __call__(self) -> Iterator[Ratio]:
        if self.p is None:
            where, title = {"circuits": self.code}, Path(self.code).name
        else:
            where = {"codes": self.code, "noise": self.noise, "p": self.p}
            title = f"{self.code}, {self.noise}, p = {self.p}"
        title += f": {self.decoder} / {self.baseline}"
        title += ", one shot at a time" * self.latency
        where |= {"decoders": [self.decoder, self.baseline], "shots": self.shots}
        runs = [
            qecbench.compare(**where, latency=self.latency, workers=1) for _ in range(self.repeats)
        ]
        ours, theirs = runs[0]
        if reason := ours.reason or theirs.reason:
            yield Ratio(f"{title} ({reason})", np.nan, 0)
            return
        ratios = [(a.us_per_shot or np.nan) / (b.us_per_shot or np.nan) for a, b in runs]
        times = f"{ours.us_per_shot:.1f} / {theirs.us_per_shot:.1f} µs"
        yield Ratio(f"{title}, time ({times})", statistics.median(ratios), self.time)
        counts = f"{ours.errors} / {theirs.errors} in {self.shots}"
        ratio = ours.errors / theirs.errors if theirs.errors else np.nan
        yield Ratio(f"{title}, failures ({counts})", ratio, self.failures)


def relay_races(code: str, p: float | None = None) -> list[Race]:
    """relay-bp is too slow to count many failures on all detectors, so it gets one basis's too."""
    race = partial(Race, code, p, noise="circuit:basis=z", repeats=1)
    return [
        race(16_384, "relay:detectors=basis", "relay-bp:detectors=basis", 1 / 10, failures=1.1),
        race(4096, "relay", "bposd", time=1, failures=1),
        race(1024, "relay", "bposd:correlated=true"),
        race(1024, "relay", "relay-bp", time=1 / 10),
        race(1024, "relay4", "relay-bp", time=1, failures=1),
        race(1024, "relay4", "relay:solutions=5"),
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


def toric_overhead() -> Iterator[Ratio]:
    """Scoring a correction costs more than scoring observables, so that is what is timed."""
    made = build("noise", "depolarizing").build(build("code", "toric:8").build(), 0.05)
    problem, rng, size = made.problem, np.random.default_rng(0), 16_384
    shots, truth = made.source(size, rng)
    answer = build("decoder", "ewainit").compile(problem)(shots)
    effects, matching = Effects(problem), build("decoder", "mwpm").compile(problem)
    harness = seconds(lambda: made.source(size, rng))
    harness += seconds(lambda: score(effects, shots, truth, answer))
    ratio = harness / seconds(lambda: matching(shots))
    yield Ratio("toric:8, p = 0.05: sampling and scoring / mwpm", ratio, 1)


def whole_run() -> Iterator[Ratio]:
    shots, start = 4_000_000, time.perf_counter()
    (row,) = qecbench.compare("toric:8", "ewainit", p=0.05, shots=shots, workers=1)
    ratio = (time.perf_counter() - start) / (1e-6 * row.us_per_shot * shots)
    yield Ratio("toric:8, p = 0.05: a whole run of ewainit / its decoding", ratio, 1.3)


def matching_latency() -> Iterator[Ratio]:
    """The median that `--latency` reports, over that of PyMatching's `decode` on stim's model."""
    code, noise, p, size = "surface:5", "circuit:basis=z", 0.003, 20_000
    made = build("noise", noise).build(build("code", code).build(), p)
    syndromes = list(made.source(size, np.random.default_rng(0))[0].detectors)

    def direct_latency(correlated: bool) -> float:
        matching = pymatching.Matching.from_detector_error_model(
            made.problem.dem, enable_correlations=correlated
        )
        times = []
        for syndrome in syndromes:
            start = time.perf_counter_ns()
            matching.decode(syndrome, enable_correlations=correlated)
            times.append(time.perf_counter_ns() - start)
        return statistics.median(times) / 1000

    for spec in ("mwpm", "mwpm:detectors=all", CORRELATED_MATCHING):
        options = {"noise": noise, "p": p, "shots": size, "latency": True, "workers": 1}
        runs = [
            (row.latency_median_us, direct_latency(spec == CORRELATED_MATCHING))
            for _ in range(REPEATS)
            for row in qecbench.compare(code, spec, **options)
        ]
        ours, direct = sorted(runs, key=lambda pair: pair[0] / pair[1])[REPEATS // 2]
        title = f"{code}, {noise}, p = {p}: {spec} / PyMatching"
        yield Ratio(f"{title}, latency ({ours:.1f} / {direct:.1f} µs)", ours / direct, 1.5)


def one_shot() -> Iterator[Ratio]:
    """Median latencies, as `--latency` reports them."""
    options = {"p": 0.05, "shots": 3000, "workers": 1}
    rows = qecbench.compare("toric:8", "ewainit mwpm relay4", latency=True, **options)
    ewainit, mwpm, relay4 = (row.latency_median_us for row in rows)
    (batch,) = qecbench.compare("toric:8", "relay4", **options)
    title = "toric:8, p = 0.05, latency:"
    yield Ratio(f"{title} ewainit / mwpm ({ewainit:.1f} / {mwpm:.1f} µs)", ewainit / mwpm, 2)
    times = f"{relay4:.0f} / {batch.us_per_shot:.0f} µs"
    yield Ratio(f"{title} relay4 / its time in a batch ({times})", relay4 / batch.us_per_shot, 5)


def edge_growth() -> Iterator[Ratio]:
    for decoder in ("ewainit", "bp2"):
        costs = []
        for code, shots in (("toric:8", 100_000), ("toric:64", 1024)):
            (row,) = qecbench.compare(code, decoder, p=0.05, shots=shots, workers=1)
            costs.append(1000 * row.us_per_shot / row.iterations / (4 * row.n))
        title = f"{decoder}, time per edge and iteration ({costs[1]:.2f} / {costs[0]:.2f} ns)"
        yield Ratio(f"p = 0.05: {title}, on toric:64 / on toric:8", costs[1] / costs[0], 2)


def erasure_growth() -> Iterator[Ratio]:
    options = {"noise": "erasure", "p": 0.25, "shots": 1000, "workers": 1}
    for decoder in ("gd-flip", "mbp4"):
        runs = [qecbench.compare("lp:1054,6154", decoder, **options) for _ in range(REPEATS)]
        ratio = statistics.median(long.us_per_shot / short.us_per_shot for short, long in runs)
        yield Ratio(f"p = 0.25: {decoder}, time on lp:6154 / on lp:1054", ratio, 9)


def soft_iterations() -> Iterator[Ratio]:
    """A shot's whole time over its iterations, so loading its probabilities counts too."""
    for noise, p in (("phenomenological:basis=z,readout=soft", 0.05), (GATE_ERASURE, 0.04)):
        for name in ("bp4", "ewainit", "relay", "relay4", "duet"):
            spec, options = f"{name}:soft=true,false", {"noise": noise, "p": p, "workers": 1}
            rows = qecbench.compare("surface:5", spec, shots=1024, **options)
            soft, hard = (row.us_per_shot / row.iterations for row in rows)
            title = f"surface:5, {noise}: {name}, time per iteration ({soft:.2f} / {hard:.2f} µs)"
            yield Ratio(f"{title}, with / without probabilities", soft / hard, 1.5)


def duet_latency() -> Iterator[Ratio]:
    (row,) = qecbench.compare("bb:144", "duet", **GROSS, shots=4000, latency=True, workers=1)
    times = f"{row.latency_p99_us:.0f} / {row.latency_median_us:.0f} µs"
    title = f"bb:144, circuit, p = 0.003: duet, 99th percentile / median latency ({times})"
    yield Ratio(title, row.latency_p99_us / row.latency_median_us, 5)


def duet_growth() -> Iterator[Ratio]:
    """A few hard shots take much of the time, so it needs many shots."""
    for p in (0.001, 0.003):
        short, long = (
            qecbench.compare(
                "bb:144", "duet", noise=f"circuit:basis=z,rounds={rounds}", p=p,
                shots=480_000 // rounds, workers=1,
            )[0].us_per_shot
            for rounds in (12, 120)
        )  # fmt: skip
        title = f"bb:144, circuit, p = {p}: duet, time for 120 / 12 rounds"
        yield Ratio(f"{title} ({long:.0f} / {short:.0f} µs)", long / short, 13)


def memory_growth() -> Iterator[Ratio]:
    """Ten times the rounds should take ten times as long a shot. Each run has as many rounds."""
    for decoder, total in (("duet", 2_560_000), ("relay4", 320_000)):
        times = {}
        for rounds in (100, 1000, 10_000):
            noise, shots = f"circuit:basis=z,rounds={rounds}", total // rounds
            (row,) = qecbench.compare(
                "surface:3", decoder, noise=noise, p=0.003, shots=shots, workers=1
            )
            times[rounds] = row.us_per_shot / 1000
        for short, long in pairwise(times):
            title = f"surface:3, circuit, p = 0.003: {decoder}, time for {long} / {short} rounds"
            shown = f"{times[long]:.2f} / {times[short]:.2f} ms"
            yield Ratio(f"{title} ({shown})", times[long] / times[short], 15)


GROSS = {"noise": "circuit:basis=z", "p": 0.003}
GATE_ERASURE = "gate-erasure:basis=z"
CORRELATED_MATCHING = "mwpm:correlated=true"
CORRELATED_OSD = "bposd:correlated=true"
once = partial(Race, repeats=1)

TARGETS = {
    "toric": [
        # The parallel schedule is bound by arithmetic, so its time is only kept from growing.
        Race("toric:8", 0.05, 500_000, "ewainit", "mwpm", time=1.7, failures=0.5),
        Race("toric:8", 0.05, 500_000, "ewainit", CORRELATED_MATCHING, time=1, failures=1.1),
        Race("toric:8", 0.05, 500_000, "ewainit:schedule=serial", "mwpm", time=1, failures=0.5),
        Race("toric:8", 0.05, 50_000, "ewainit", "bposd:iterations=10", time=1 / 20),
        once("toric:8", 0.05, 50_000, "ewainit", f"{CORRELATED_OSD},iterations=10"),
    ],
    "bp2": [
        Race("toric:8", 0.05, 10_000, "bp2", "ldpc-bp:method=product_sum", 1 / 30, failures=1.01),
        once("toric:8", 0.05, 10_000, "bp2", "ldpc-bp"),
        once("bb:144", 0.04, 20_000, "bp2", "ldpc-bp"),
        once("bb:144", 0.04, 20_000, "bp2", "ldpc-bp:method=product_sum"),
    ],
    "harness": [toric_overhead, whole_run, edge_growth],
    "latency": [
        matching_latency,
        one_shot,
        once("bb:144", 0.04, 4000, "bp2", "ldpc-bp", latency=True),
        once("surface:5", 0.006, 1000, "relay", "relay-bp", noise="circuit:basis=z", latency=True),
    ],
    "sagms": [
        Race("gb:126", 0.05, 20_000, "sagms", "bposd", time=1 / 10),
        once("gb:126", 0.05, 20_000, "sagms", CORRELATED_OSD),
    ],
    "bp4m": [Race("planar:11", 0.06, 100_000, "bp4m", "mwpm", time=1)],
    "erasure": [
        Race("ghp:882", 0.3, 2000, "gd-flip", "bposd", time=1 / 20, noise="erasure"),
        Race("ghp:882", 0.3, 2000, "ambp4", "bposd", time=1 / 5, noise="erasure"),
        # Under pure erasures any valid correction is optimal, so this setting loses no accuracy.
        *(
            Race("ghp:882", 0.3, 4000, ours, "bposd:order=0,iterations=10", most, noise="erasure")
            for ours, most in (("gd-flip", 1 / 20), ("ambp4", 1 / 5))
        ),
        once("ghp:882", 0.3, 4000, "ambp4", "bp+gaussian", noise="erasure"),
        erasure_growth,
    ],
    "soft": [
        *(
            once("surface:9", p, 1000, duet, "mwpm", most, noise=GATE_ERASURE)
            for duet in ("duet", "duet:effort=0")
            for p, most in ((0.02, 1), (0.03, 1), (0.04, None))
        ),
        soft_iterations,
    ],
    "duet": [
        once("bb:144", 0.003, 64, "duet", "relay-bp", 1 / 130, noise="circuit:basis=z"),
        once("surface:9", 0.002, 256, "duet", "tesseract", 1 / 90, noise="si1000:basis=z"),
        once("surface:9", 0.002, 50_000, "duet", CORRELATED_MATCHING, None, 1, "si1000:basis=z"),
        *(
            Race(code, 0.001, shots, "duet", CORRELATED_MATCHING, 1.2, noise="si1000:basis=z")
            for code, shots in (("surface:7", 200_000), ("surface:11", 50_000))
        ),
        # A few shots in 10,000 take much of each baseline's time, so these need many.
        once(
            "bb:144", 0.003, 50_000, "duet", "relay:detectors=basis", 0.4, None, "circuit:basis=z"
        ),
        once("ghp:882", 0.1, 20_000, "duet", "ambp4", time=5, failures=1.2),
        once("ghp:882", 0.12, 4000, "duet", "ambp4", time=5, failures=1.2),
        duet_latency,
    ],
    "duet-growth": [duet_growth],
    "long-memory": [memory_growth],
    "relay": relay_races("bb:72", 0.003),
    "relay-topological": [
        once(code, p, shots, f"relay:{split}", f"relay-bp:{split}", None, 1.1, "circuit:basis=z")
        for code, p, shots, split in (
            ("surface:5", 0.004, 40_000, "detectors=basis"),
            ("surface:5", 0.006, 6000, "detectors=all"),
            ("color:4", 0.002, 10_000, "detectors=basis"),
        )
    ],
    "relay4": [
        *(
            once("toric:8", 0.1, 50_000, "relay4", peer, failures=most)
            for peer, most in (("mwpm", 1 / 4), (CORRELATED_MATCHING, 1), ("ambp4", 1))
        ),
        once("toric:8", 0.1, 20_000, "relay4", f"{CORRELATED_OSD},iterations=10"),
        once("bb:144", 0.08, 40_000, "relay4", "bposd", time=1, failures=0.1),
        once("bb:144", 0.08, 15_000, "relay4", CORRELATED_OSD),
    ],
    "trellis": [
        once("toric:8", 0.1, 50_000, "trellis", "relay4", failures=1),
        once("toric:8", 0.1, 5000, "trellis", "trellis:states=16384,beam=18", failures=1.05),
        once("surface:5", 0.005, 10_000, "trellis", "relay4", None, 1, "circuit:basis=z"),
    ],
    "ftbp": [
        *(
            once("rotated-toric:6", 0.003, 8192, "ftbp4", osd, 1 / 5, 1, noise="circuit")
            for osd in ("bposd", "bposd:iterations=10,order=0")
        ),
        once("rotated-toric:6", 0.003, 8192, "ftbp4", CORRELATED_MATCHING, noise="circuit"),
    ],
}


def main(groups: list[str]) -> int:
    if unknown := [name for name in groups if name not in TARGETS and not Path(name).is_file()]:
        sys.exit(f"unknown targets {', '.join(unknown)}; give a file, or {', '.join(TARGETS)}")
    missed = False
    for group in groups or TARGETS:
        for target in TARGETS.get(group) or relay_races(group):
            for title, value, goal in target():
                met = goal is None or value <= goal
                missed |= not met
                verdict = "" if goal is None else "met" if met else "MISSED"
                limit = "" if goal is None else f"≤ {goal:5.3f}"
                print(f"{verdict:6} {value:7.3f} {limit:7}  {title}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
