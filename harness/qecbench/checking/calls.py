"""The checks of how a decoder may be called. Each raises `Breach`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qecbench.checking.trial import Answer, Breach, Trial, parts_of, take
from qecbench.model.problem import Problem
from qecbench.run.sampled import copy_of


def compiles(trial: Trial) -> None:
    """Making the trial has compiled it. What is left is `resolve`, whose result goes in rows."""
    once = trial.contender
    if (twice := once.resolve(trial.problem)).spec != once.spec:
        raise Breach(
            f"resolve turned {once.spec} into {twice.spec}, so its spec does not repeat it"
        )


def shapes(trial: Trial) -> None:
    trial.usual  # noqa: B018 - it checks what it returns


def batch_of_none(trial: Trial) -> None:
    trial.answer(trial.silence(0))


def batch_of_one(trial: Trial) -> None:
    for row in (0, 8):
        trial.answer(take(trial.sample[0], [row]))


def inputs_unchanged(trial: Trial) -> None:
    shots = trial.sample[0]
    trial.decode(given := copy_of(shots))
    for name in ("detectors", "erasures"):
        if not np.array_equal(getattr(given, name), getattr(shots, name)):
            raise Breach(f"it wrote to shots.{name}")
    for name, used, original in _arrays("problem", trial.problem, trial.stage.problem):
        if not np.array_equal(used, original):
            raise Breach(f"it changed {name}")


def _arrays(path: str, used: Problem, original: Problem) -> Iterator[tuple[str, Any, Any]]:
    """Those of the problem, and of the views that the decoder has asked for."""
    for name, value in vars(used).copy().items():
        place = f"{path}.{name}"
        if isinstance(value, np.ndarray):
            yield place, value, getattr(original, name, value)
        elif name.endswith("_matrix"):
            theirs = getattr(original, name)
            yield place, value.shape == theirs.shape and (value != theirs).nnz == 0, True
        elif name == "dem":
            yield place, value == original.dem, True
        elif name in ("binary", "graphlike"):
            yield from _arrays(f"{place}.problem", value.problem, getattr(original, name).problem)


def same_answers(trial: Trial) -> None:
    shots, rows = trial.sample[0], np.arange(len(trial.sample[0]))
    ways = {
        "when the batch was decoded again": [rows],
        "with the batch in reverse": [rows[::-1]],
        "in smaller batches": [rows[:1], rows[8:9], rows[11:16], rows[30:]],
    }
    for way, batches in ways.items():
        for batch in batches:
            _compare(trial.usual, batch, trial.answer(take(shots, batch)), way)
    later = rows[8:]
    fresh = trial.answer(take(shots, later), trial.compile())
    _compare(trial.usual, later, fresh, "after compiling again")


def _compare(usual: Answer, rows: Any, other: Answer, way: str) -> None:
    before, now = dict(parts_of(usual.given)), dict(parts_of(other.given))
    for name in dict.fromkeys([*before, *now]):
        # A count that is left out is zero, and adds up as such.
        if "[" not in name and (name in before) != (name in now):
            raise Breach(f"it gave `{name}` for one batch, and not for another")
        a, b = before[name][rows] if name in before else 0, now.get(name, 0)
        if differing := int(np.reshape(a != b, (len(rows), -1)).any(axis=1).sum()):
            raise Breach(f"its {name} changed on {differing} of {len(rows)} shots {way}")
