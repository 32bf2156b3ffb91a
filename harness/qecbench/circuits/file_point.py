"""Points that are the user's circuit or model, with its own shots or recorded ones."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qecbench.circuits.recording import Recording
from qecbench.circuits.stim_file import StimFile
from qecbench.errors import InputError
from qecbench.model.experiment import Experiment
from qecbench.model.matrices import Bits
from qecbench.model.shots import Shots
from qecbench.plugins.registry import Registry
from qecbench.plugins.specs import canonical, choose
from qecbench.results.result import digest_of
from qecbench.run import chunks
from qecbench.run.point import Point
from qecbench.run.rates import rates_for, read_rates
from qecbench.run.sampled import ShotPoint, ShotStage


@dataclass(frozen=True, eq=False, kw_only=True)
class FilePoint(ShotPoint):
    """`noise` and `p` are for a noiseless circuit. Beside a recording they are only the prior."""

    file: StimFile
    noise: Any = None
    p: float | None = None
    recording: Recording | None = None

    @cached_property
    def noise_spec(self) -> str:
        added = [] if self.noise is None else [canonical("noise", self.noise)]
        recorded = [] if self.recording is None else [f"recorded:{self.recording.digest}"]
        return " ".join(recorded + added) or "file"

    @cached_property
    def key(self) -> str:
        return f"{self.file.digest} {self.noise_spec} {self.p!r}"

    @property
    def about(self) -> dict[str, Any]:
        stated = self.file.stated
        return {
            "code": self.file.name,
            "noise": self.noise_spec,
            "n": None,
            "k": None,
            "distance": stated.get("distance"),
            "p": stated.get("p") if self.p is None else self.p,
            "code_digest": self.file.digest,
            "metadata": {"detectors": self.file.detectors},
        }

    def __str__(self) -> str:
        return self.file.name if self.noise_spec == "file" else super().__str__()

    @property
    def plugins(self) -> tuple[Any, ...]:
        return () if self.noise is None else (self.noise,)

    @property
    def command(self) -> list[str] | None:
        words = ["compare", "--circuits", self.file.name]
        if self.noise is not None:
            words += ["--noise", canonical("noise", self.noise), "--p", repr(self.p)]
        if self.recording is not None:
            detections, observables = self.recording.names
            words += ["--detections", detections, "--observables", observables]
        return words + self._telling() if self.file.on_disk else None

    @property
    def available(self) -> int | None:
        return None if self.recording is None else self.recording.shots

    def read(self, first: int, count: int) -> Any:
        return None if self.recording is None else self.recording.read(first, count)

    def experiment(self, p: float | None = None) -> Experiment:
        p, program = self.p if p is None else p, self.file.load()
        if self.noise is not None:
            experiment: Experiment = self.noise.add_noise(program, p)
        elif p is not None:
            raise InputError("it has its own noise, so it cannot be given another rate")
        elif self.file.is_circuit:
            experiment = Experiment.from_circuit(program)
        else:
            experiment = Experiment.from_dem(program)
        if isinstance(experiment, Experiment):  # the stage refuses anything else
            experiment.rounds = experiment.rounds or self.file.stated.get("rounds")
        return experiment

    def stage(self) -> ShotStage:
        stage = ShotStage(self) if self.recording is None else _Replay(self, self.recording)
        stage.largest_chunk = chunks.largest_chunk(stage.experiment.problem, chunks.CIRCUIT_CELLS)
        return stage


class _Replay(ShotStage):
    def __init__(self, point: FilePoint, recording: Recording) -> None:
        super().__init__(point)
        self._recording = recording

    def take(self, piece: chunks.Slice) -> tuple[Shots, Bits, str]:
        digest = digest_of(f"{self._recording.digest} {piece.chunk}")
        return *self._recording.open(piece.recorded), digest

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Shots, Bits]:
        raise InputError("its shots are recorded, so no others can be drawn")


def file_points(
    registry: Registry,
    circuits: Any,
    noise: Any = None,
    p: Any = None,
    detections: Any = None,
    observables: Any = None,
    *,
    beside_codes: bool = False,
    **told: Any,
) -> list[Point]:
    """One point for each noisy file, and for each noiseless circuit, noise and p, in that order.

    `circuits` are paths or stim's objects. `beside_codes` says that `noise` and `p` have another
    use in this run. `told` are the points' other fields.
    """
    listed = [circuits] if not isinstance(circuits, list | tuple) else circuits
    files = list({file.name: file for file in map(StimFile.of, listed)}.values())
    if not files:
        raise InputError("no circuit was given")
    if detections is not None or observables is not None:
        if len(files) > 1:
            raise InputError("a recording is of one circuit, so give only one")
        recording = Recording((detections, observables), files[0].detectors, files[0].observables)
        # Under two seeds the same shots would be counted as independent.
        told |= {"recording": recording, "seed": 0}
    noisy = [file.name for file in files if file.is_noisy]
    if noisy and (noise is not None or p is not None):
        message = f"{noisy[0]} has its own noise, so --noise and --p do not apply to it"
        if len(noisy) == len(files) and not beside_codes:
            raise InputError(message)
        warnings.warn(message, stacklevel=2)
    points: list[Point] = []
    for file in files:
        settings = [(None, None)] if file.is_noisy else _added(registry, file.name, noise, p)
        points += [FilePoint(file=file, noise=model, p=rate, **told) for model, rate in settings]
    return points


def _added(registry: Registry, name: str, noise: Any, p: Any) -> list[tuple[Any, float | None]]:
    """The noise models and rates for a noiseless circuit."""
    entries = registry.entries["noise"].items()
    able = ", ".join(key for key, entry in entries if hasattr(entry.factory, "add_noise"))
    if noise is None and p is None:
        raise InputError(f"{name} has no noise: give --noise ({able}) and --p")
    models = [choice.value for choice in choose(registry, "noise", noise or "circuit")]
    for model in models:
        if not hasattr(model, "add_noise"):
            raise InputError(f"{model.name} noise cannot be added to {name}; choose from: {able}")
    return [(m, rate) for m in models for rate in (rates_for(m) if p is None else read_rates(p))]
