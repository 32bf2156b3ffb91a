"""Entering files of predictions in a comparison, if they are for its shots."""

import json
import os
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scipy.special import bdtrc

from qecbench.errors import InputError
from qecbench.interop.predictions import Predictions
from qecbench.interop.samples import MANIFEST, opening, opening_digest
from qecbench.model.matrices import Bits
from qecbench.run.blame import blamed
from qecbench.run.budget import Budget
from qecbench.run.contender import Contender
from qecbench.run.sampled import ShotPoint, ShotStage
from qecbench.text_files import decode_text, read_bytes

# With fewer shots whose observables flipped, a good decoder cannot be told from chance.
TELLING_SHOTS = 30
BY_CHANCE = 1e-3


def enter_predictions(
    given: Any, points: Sequence[ShotPoint], budget: Budget
) -> tuple[list[Contender], Budget]:
    """`given` is a path, or a list. By default, all decoders run the shots that they answer."""
    if len(points) != 1:
        raise InputError(
            f"predictions are for the shots of one point, but this run has {len(points)}: "
            "give one code, one noise and one p"
        )
    with blamed(str(points[0])):
        stage = points[0].stage()
    paths = [given] if isinstance(given, str | os.PathLike) else given
    files = []
    for path in dict.fromkeys(os.fspath(path) for path in paths):
        written = _check_manifest(Path(path), stage)
        files.append(file := Predictions.open(path, stage.problem.num_observables))
        _check_count(file, written, stage.point.available)
        truth = opening(stage, file.shots)[1]
        if _is_guessing(file.read(0, len(truth)), truth):
            warnings.warn(
                f"{path} is right no more often than answers to other shots would be. Were they "
                "made for this point and seed, with the shots and the observables in order?",
                stacklevel=2,
            )
    shortest = min(files, key=lambda file: file.shots)
    budget = budget.at(shortest.shots)
    if budget.shots > shortest.shots and budget.max_errors is None and budget.chunk is None:
        warnings.warn(f"{shortest.path} has only {shortest.shots:,} shots", stacklevel=2)
    contenders = [Contender(file, file.spec) for file in files]
    return contenders, replace(budget, shots=min(budget.shots, shortest.shots))


def _check_manifest(path: Path, stage: ShotStage) -> int | None:
    """If `bench sample` wrote the file's folder: its shots must be these. Returns their number."""
    manifest = path.parent / MANIFEST
    if not manifest.is_file():
        return None
    try:
        about = json.loads(decode_text(read_bytes(manifest)))
        shots, digest, command = int(about["shots"]), about["opening_digest"], about["command"]
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        shots = 0
    if shots < 1:
        message = f"{manifest} is not as `bench sample` wrote it, so {path} is not checked by it"
        warnings.warn(message, stacklevel=3)
        return None
    folder, form = path.parent, about.get("format")
    if digest != opening_digest(stage, shots):
        replay = (
            ". Where that command draws other shots, as another stim or CPU may, replay the files: "
            f"--circuits {folder}/model.dem --detections {folder}/detectors.{form} "
            f"--observables {folder}/observables.{form}"
        )
        raise InputError(
            f"{path} is beside other shots than this run's: {manifest} is for `{command}`"
            + replay * ("erasures" not in about)  # a replay would lose their flags
        )
    if path.name == f"observables.{form}":
        warnings.warn(f"{path} holds the true answers, not a decoder's", stacklevel=3)
    return shots


def _check_count(file: Predictions, written: int | None, recorded: int | None) -> None:
    if (there := min(filter(None, (written, recorded)), default=None)) is None:
        return
    counts = f"{file.path} has {file.shots:,} predictions for {there:,} shots"
    if file.shots > there:
        raise InputError(f"{counts}: is each of them one row of all the observables?")
    if file.shots < there:
        warnings.warn(f"{counts}; they are taken to be for the first", stacklevel=3)


def _is_guessing(predicted: Bits, truth: Bits) -> bool:
    """Whether, where an observable flipped, a shuffle of the predictions could do as well."""
    flipped = truth.any(axis=1)
    if (count := int(flipped.sum())) < TELLING_SHOTS:
        return False
    uses = Counter(row.tobytes() for row in predicted)
    chance = sum(uses[row.tobytes()] for row in truth[flipped]) / (count * len(predicted))
    right = int((predicted == truth).all(axis=1)[flipped].sum())
    return not right or bool(bdtrc(right - 1, count, chance) > BY_CHANCE)
