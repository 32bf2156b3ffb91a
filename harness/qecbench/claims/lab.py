"""Running the experiments that claims ask for, each once."""

from dataclasses import replace
from typing import Any

from qecbench.claims.runs import Effort, Part, Run, scaled
from qecbench.errors import InputError
from qecbench.memory.point import life_points
from qecbench.results.result import Result
from qecbench.results.row import Row
from qecbench.run.budget import Budget
from qecbench.run.code_point import CodePoint, code_points
from qecbench.run.point import Point
from qecbench.run.session import Session


class Refused(Exception):
    """A result that a claim needs was skipped, or failed."""


class Lab:
    """`used` collects the rows that were asked for, until the caller clears it."""

    def __init__(self, session: Session, effort: Effort, seed: int) -> None:
        self._session, self._effort, self._seed = session, effort, seed
        self._done: dict[Run, list[Result]] = {}
        self.used: list[Row] = []

    def results(self, wanted: Run | Part) -> list[Result]:
        """By repeat, code, p and decoder. Raises `Refused` unless all of them have counts."""
        results = self.all(wanted)
        self.used += (result.row for result in results)
        for row in (result.row for result in results if result.row.status != "ok"):
            raise Refused(f"{row.label} {row.status} on {row.code}: {row.reason}")
        return results

    def rows(self, wanted: Run | Part) -> list[Row]:
        return [result.row for result in self.results(wanted)]

    def one(self, wanted: Run | Part) -> Result:
        if len(results := self.results(wanted)) != 1:
            raise InputError(f"it needs one result, not {len(results)}: choose it with `Run.at`")
        return results[0]

    def all(self, wanted: Run | Part) -> list[Result]:
        """Whatever their status."""
        part = wanted if isinstance(wanted, Part) else wanted.at()
        run = scaled(part.run, self._effort)
        places = part.places(run)
        if part.run not in self._done:
            self._done[part.run] = self._measure(run)
        return [self._done[part.run][place] for place in places]

    def _measure(self, run: Run) -> list[Result]:
        seeds = range(self._seed * run.repeats, (self._seed + 1) * run.repeats)
        points = self._points(run)
        contenders = self._session.contenders(list(run.decoders))
        if (len(points), len(contenders)) != (len(run.codes) * len(run.p), len(run.decoders)):
            raise InputError("a run must list its codes, decoders and rates one by one, once each")
        repeated = [replace(point, seed=seed) for seed in seeds for point in points]
        return self._session.measure(repeated, contenders, Budget(run.shots, run.max_errors))

    def _points(self, run: Run) -> list[Point]:
        registry, rates = self._session.registry, list(run.p)
        points = code_points(registry, list(run.codes), run.noise, rates, prior_p=run.prior_p)
        if run.max_rounds is None:
            return [
                replace(p, window=_window(run, p), sliding=run.sliding if run.window else None)
                for p in points
            ]
        told: dict[str, Any] = {
            "sliding": run.sliding,
            "max_rounds": run.max_rounds,
            "prior_p": run.prior_p,
        }
        return [
            life
            for code, point in zip(run.codes, points[:: len(rates)], strict=True)
            for life in life_points(
                registry, code, run.noise, rates, window=_window(run, point), **told
            )
        ]


def _window(run: Run, point: CodePoint) -> int | None:
    if not isinstance(run.window, str):
        return run.window
    if point.code.distance is None:
        raise InputError(f"a window of {run.window} needs the distance of {point.code_spec}")
    return point.code.distance * {"d": 1, "2d": 2}[run.window]
