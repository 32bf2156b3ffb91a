"""Running the checks in a watched worker, so that a crash or a hang is one more finding."""

import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import cloudpickle

import qecbench
from qecbench.checking.rules import COMPILE, RULES, SHAPES
from qecbench.checking.trial import Breach, NotApplicable, Trial
from qecbench.errors import Unsupported, describe
from qecbench.results.result import Chunk, Scored
from qecbench.results.tally import Tally
from qecbench.run.chunks import Slice
from qecbench.run.contender import Contender
from qecbench.run.point import Runner
from qecbench.run.process import WorkerProcess
from qecbench.run.sampled import ShotPoint, ShotStage
from qecbench.run.worker import Lost, Refusal

Status = Literal["ok", "skipped", "failed"]


@dataclass(frozen=True)
class Finding:
    """The outcome of one check, at one point."""

    check: str
    point: str
    status: Status
    reason: str | None = None


def findings(
    process: WorkerProcess, contender: Contender, points: Sequence[ShotPoint]
) -> Iterator[Finding]:
    sent = cloudpickle.dumps(contender)
    for point in points:
        bench = cloudpickle.dumps(_Bench(point))
        for number, check in enumerate(RULES):
            outcome = process.run(bench, sent, Slice(number, 0, 0)).outcome
            finding = Finding(check, str(point), *_read(outcome))
            yield finding
            # The later checks could only fail for the same reason.
            if finding.status != "ok" and check in (COMPILE, SHAPES):
                break


def _read(outcome: Scored | Refusal | Lost) -> tuple[Status, str | None]:
    if not isinstance(outcome, Scored):
        return "failed", outcome.cause if isinstance(outcome, Lost) else outcome.reason
    if outcome.tally.errors:
        return "failed", outcome.tally.first_failure
    return "ok" if outcome.tally.shots else "skipped", outcome.tally.first_failure


class _Bench:
    """What a worker takes for a point and its stage. The chunk of a slice is a check's number."""

    def __init__(self, point: ShotPoint) -> None:
        self._point = point

    def stage(self) -> "_Bench":
        self._stage = self._point.stage()
        return self

    def compile(self, contender: Contender) -> Runner:
        checker = Checker(self._stage, contender)

        def run(piece: Slice) -> Scored:
            status, reason = checker.run(list(RULES)[piece.chunk])
            tally = Tally(int(status == "ok"), int(status == "failed"), first_failure=reason)
            return Scored(Chunk(piece.chunk, 0, "", 0, 0), tally)

        return run


class Checker:
    def __init__(self, stage: ShotStage, contender: Contender) -> None:
        self._stage, self._contender = stage, contender

    @cached_property
    def _trial(self) -> Trial:
        return Trial(self._stage, self._contender)

    def run(self, check: str) -> tuple[Status, str | None]:
        try:
            RULES[check].test(self._trial)
        except NotApplicable as why:
            return "skipped", str(why)
        except Breach as breach:
            return "failed", str(breach)
        except Unsupported as why:
            if check != COMPILE:
                return "failed", f"it raised Unsupported while decoding, not in compile: {why}"
            if not describe(why):
                return "failed", "it raised Unsupported without a reason"
            return "skipped", describe(why)
        except (Exception, SystemExit) as error:
            return "failed", f"it raised {describe(error)}{_where(error)}"
        return "ok", None


def _where(error: BaseException) -> str:
    """The last line that ran in the decoder's own folder, and not in a library below it."""
    core = Path(qecbench.__file__).parent
    frames = traceback.extract_tb(error.__traceback__)
    places = [(Path(frame.filename), frame.lineno) for frame in frames]
    places = [(f, n) for f, n in places if not f.is_relative_to(core) and f.stem != "functools"]
    own = [(file, line) for file, line in places if file.parent == places[0][0].parent]
    return f" ({own[-1][0]}, line {own[-1][1]})" if own else ""
