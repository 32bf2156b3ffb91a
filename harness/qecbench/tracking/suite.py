"""An asv suite with a class for every decoder in the registry."""

import math
import os
import re
import statistics
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

from qecbench.errors import Unsupported, describe
from qecbench.tracking.trial import Trial, registry
from qecbench.tracking.workloads import Tracked, Workload, is_quick, read_tracked

PREFIX = "Decoder_"
REPEATS = 7
MEMORY_SHOTS = 256

# By class name and workload name: the figures, or what went wrong.
Figures = dict[tuple[str, str], dict[str, float] | str]


def asv_suite(workloads: str | os.PathLike[str]) -> dict[str, Any]:
    """The benchmarks for a workloads file, to add to a module: `globals().update(asv_suite(…))`.

    Each decoder has a class, rather than being a parameter, because asv passes parameters by
    position, and an older commit has other decoders in those positions.
    """
    tracked = read_tracked(Path(workloads))
    specs = {class_name(spec): spec for spec in tracked.decoders(registry())}

    taken = [name for name, spec in specs.items() if any(w.takes(spec) for w in tracked.workloads)]

    def benchmarks_of(name: str) -> type:
        # asv also asks an older commit for the decoders of newer ones: those skip themselves.
        if not name.startswith(PREFIX):
            raise AttributeError(name)
        names = [w.name for w in tracked.workloads if not w.only or name in map(class_name, w.only)]
        members = {"tracked": tracked, "decoder": specs.get(name), "params": [names]}
        return type(name, (_Benchmarks,), members)

    return {name: benchmarks_of(name) for name in taken} | {"__getattr__": benchmarks_of}


def class_name(spec: str) -> str:
    return PREFIX + re.sub(r"\W", "_", spec.replace("+", "_plus_"))


def measure(workload: Workload, decoder: str) -> dict[str, float]:
    trial = Trial(workload, decoder)
    accuracy, peer = trial.accuracy(), Trial(workload, workload.baseline)
    # Taking turns with the baseline makes the ratio hold on a machine whose speed drifts.
    pairs = [
        (trial.seconds_per_shot(accuracy.timed_shots), peer.seconds_per_shot(_shots_for(workload)))
        for _ in range(1 if is_quick() else REPEATS)
    ]
    return {
        "time": 1e6 * statistics.median(ours for ours, _ in pairs),
        "ratio": statistics.median(ours / theirs for ours, theirs in pairs),
        "failures": len(accuracy.failures) / accuracy.shots,
        "iterations": math.nan if accuracy.iterations is None else accuracy.iterations,
        "setup": trial.setup_seconds(),
        "overhead": 1e6 * accuracy.harness_seconds / accuracy.shots,
    }


@cache
def _shots_for(workload: Workload) -> int:
    return Trial(workload, workload.baseline).accuracy().timed_shots


def _tracker(figure: str, unit: str) -> Any:
    def track(self: "_Benchmarks", figures: Figures, workload: str) -> float:
        found = figures[type(self).__name__, workload]
        if isinstance(found, str):
            raise RuntimeError(found)
        return found[figure]

    track.unit = unit  # type: ignore[attr-defined]
    return track


class _Benchmarks:
    tracked: ClassVar[Tracked]
    decoder: ClassVar[str | None]
    param_names: ClassVar[list[str]] = ["workload"]
    timeout = 1800
    # Fixed, or asv would drop the history whenever this file changes. Raise it if a method does.
    version = "1"

    def setup_cache(self) -> Figures:
        """asv runs this once for all the classes, since they share it."""
        figures: Figures = {}
        for workload in self.tracked.workloads:
            for spec in filter(workload.takes, self.tracked.decoders(registry())):
                key = class_name(spec), workload.name
                try:
                    figures[key] = measure(workload, spec)
                except Unsupported:
                    continue
                except Exception as error:
                    figures[key] = describe(error)
        return figures

    def setup(self, figures: Figures, workload: str) -> None:
        if (type(self).__name__, workload) not in figures:
            raise NotImplementedError  # asv's word for "skip"

    track_time = _tracker("time", "µs per shot")
    track_time_ratio = _tracker("ratio", "times the baseline's time")
    track_failure_rate = _tracker("failures", "failures per shot")
    track_iterations = _tracker("iterations", "iterations per shot")
    track_setup = _tracker("setup", "seconds")
    track_harness_overhead = _tracker("overhead", "µs per shot")

    def peakmem_decoding(self, _figures: Figures, workload: str) -> None:
        (chosen,) = {each for each in self.tracked.workloads if each.name == workload}
        Trial(chosen, str(self.decoder)).seconds_per_shot(MEMORY_SHOTS)
