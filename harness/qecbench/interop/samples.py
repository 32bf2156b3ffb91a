"""A point's model and shots in stim's formats, for a decoder outside Python."""

import json
import shlex
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import stim

from qecbench.errors import InputError
from qecbench.model.matrices import Bits, support
from qecbench.model.problem import Problem
from qecbench.model.shots import Shots
from qecbench.model.stim_text import circuit_text
from qecbench.results.result import digest_of
from qecbench.run.blame import blamed
from qecbench.run.chunks import Slice, chunk_size
from qecbench.run.machine import versions
from qecbench.run.sampled import ShotStage

MANIFEST = "sample.json"
# The shots by which a sample is known again. Each chunk has its own stream, so the rest follow.
OPENING_SHOTS = 4096
_BYTES_PER_BIT = {"b8": 1 / 8, "01": 1}


def first_shots(stage: ShotStage, count: int) -> Iterator[tuple[Shots, Bits]]:
    """The shots that a comparison decodes, with their observables, a chunk at a time."""
    number = first = 0
    while first < count:
        size = min(chunk_size(number, stage.largest_chunk), count - first)
        with blamed(str(stage.point)):
            taken = stage.take(Slice(number, 0, size, first, stage.point.read(first, size)))
        yield taken[:2]
        number, first = number + 1, first + size


def opening(stage: ShotStage, count: int) -> tuple[Bits, Bits]:
    """The detectors, bit-packed, and the observables of the first of `count` shots."""
    count = min(count, OPENING_SHOTS, stage.point.available or count)
    pieces = [
        (np.packbits(shots.detectors, axis=1), truth) for shots, truth in first_shots(stage, count)
    ]
    detectors, observables = map(np.concatenate, zip(*pieces, strict=True))
    return detectors, observables


def opening_digest(stage: ShotStage, count: int) -> str:
    return digest_of(*(part.tobytes() for part in opening(stage, count)))


def write_sample(stage: ShotStage, shots: int, form: str, folder: Path) -> dict[str, Any]:
    """Fill a new or empty folder, whole or not at all. Returns what its manifest holds."""
    try:
        # Old predictions beside a new manifest would pass for predictions of the new shots.
        if (existed := folder.exists()) and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty; give a new folder")
        folder.mkdir(exist_ok=True)
        try:
            return _write(stage, shots, form, folder)
        except BaseException:
            for file in folder.iterdir():
                file.unlink()
            if not existed:
                folder.rmdir()
            raise
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from error


def _write(stage: ShotStage, count: int, form: str, folder: Path) -> dict[str, Any]:
    problem, point = stage.problem, stage.point
    widths = {"detectors": problem.num_detectors, "observables": problem.num_observables}
    texts = {"model.dem": f"{problem.dem}\n"}
    if stage.experiment.circuit is not None:
        texts["circuit.stim"] = circuit_text(stage.experiment.circuit)
    if problem.erasure_rates is not None:
        widths["erasures"], texts["erasures.dem"] = problem.num_faults, _erased_model(problem)
    needed = count * max(sum(widths.values()) * _BYTES_PER_BIT.get(form, 0), len(widths))
    if needed > shutil.disk_usage(folder).free:
        raise InputError(f"{count:,} shots take {needed / 1e9:,.1f} GB, which {folder} cannot hold")
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8")
    for shots, truth in first_shots(stage, count):
        arrays = {"detectors": shots.detectors, "observables": truth, "erasures": shots.erasures}
        for name in widths:
            _append(folder / f"{name}.{form}", np.asarray(arrays[name], np.bool_))
    words = point.command and ["bench", *point.command, "--seed", str(point.seed)]
    manifest = {name: point.about[name] for name in ("code", "noise", "p")} | {
        "seed": point.seed,
        "shots": count,
        **widths,
        "format": form,
        "files": [*texts, *(f"{name}.{form}" for name in widths)],
        "command": words and shlex.join(words),
        "opening_digest": opening_digest(stage, count),
        "versions": versions(),
    }
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", "utf-8")
    return manifest


def _append(path: Path, bits: Any) -> None:
    """stim writes only whole files."""
    piece, form = path.with_name("piece"), path.suffix[1:]
    unit = "num_observables" if path.stem == "observables" else "num_detectors"
    stim.write_shot_data_file(data=bits, path=str(piece), format=form, **{unit: bits.shape[1]})
    with path.open("ab") as file:
        file.write(piece.read_bytes())
    piece.unlink()


def _erased_model(problem: Problem) -> str:
    matrices = {"D": problem.detector_matrix.tocsc(), "L": problem.observable_matrix.tocsc()}
    lines = ["# The errors that a shot has, beside those of model.dem, when a flag is set."]
    for bit, fault in enumerate(problem.bit_faults):
        targets = (f"{mark}{i}" for mark, matrix in matrices.items() for i in support(matrix, bit))
        lines.append(f"error(0.5) {' '.join(targets)}  # flag {fault}")
    return "\n".join(lines) + "\n"
