"""`qecbench.check_decoder`, and what it shares with `bench check`."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import cloudpickle

from qecbench.checking.report import FACTORY, Report, failure_lines
from qecbench.checking.running import Finding, findings
from qecbench.errors import InputError, describe
from qecbench.limits import CHECK_TIMEOUT
from qecbench.plugins.registry import Registry
from qecbench.plugins.specs import choose, preset_choices
from qecbench.run.blame import blamed
from qecbench.run.budget import positive
from qecbench.run.code_point import code_points
from qecbench.run.comparison import comparison_points
from qecbench.run.contender import Contender
from qecbench.run.process import Rules, WorkerProcess
from qecbench.run.sampled import ShotPoint

# Small, and each with something that the others lack.
PROBLEMS = (
    ("toric:5", "depolarizing", 0.06),  # a graph without boundary
    ("surface:5", "bit-flip", 0.05),  # a boundary, equal columns, and outcomes of chance 0
    ("bb:72", "depolarizing", 0.03),  # no matching graph, and many observables
    ("toric:5", "erasure", 0.25),
    ("xzzx:5", "erasure:depolarizing=0.01", 0.2),  # not CSS
    # Faults of 1, 2 and 4 bits. At distance 3, PyMatching's correlated mode and relay-bp both
    # miscorrect some single faults, so that cannot be asked of a decoder.
    ("surface:5", "circuit:rounds=2", 0.002),
)


def check_decoder(
    decoder: Any,
    *,
    codes: Any = None,
    noise: Any = None,
    p: Any = None,
    circuits: Any = None,
    plugins: Iterable[str | os.PathLike[str]] = (),
    timeout: float = CHECK_TIMEOUT,
) -> None:
    """Test a decoder against the contract, as `bench check` does. Call it from pytest.

    Args:
        decoder: a spec, a decoder object, or a list of either.
        codes, noise, p, circuits: the problems to test it on, in place of the usual ones.
        plugins: plugin files to load beside the installed plugins.
        timeout: the seconds after which one check has hung.

    Raises:
        AssertionError: with each failure, and how to mend it.
        InputError: for bad input.
    """
    __tracebackhide__ = True
    registry = Registry([plugins] if isinstance(plugins, str | os.PathLike) else plugins)
    contenders = [Contender.of(choice) for choice in choose(registry, "decoder", decoder)]
    points = points_for(registry, codes, noise, p, circuits)
    lines = []
    for report in reports(registry, contenders, points, timeout):
        for entry in (entry for entry in report.entries() if entry["status"] == "failed"):
            lines.append(f"{report.decoder} fails the check of {entry['check']}.")
            lines += [f"  {line}" for line in failure_lines(entry)]
    if lines:
        raise AssertionError("\n".join(lines))


def points_for(
    registry: Registry, codes: Any, noise: Any, p: Any, circuits: Any
) -> list[ShotPoint]:
    if codes is None and circuits is None:
        if noise is not None or p is not None:
            raise InputError("a noise or a rate needs --codes or --circuits")
        return [point for problem in PROBLEMS for point in code_points(registry, *problem)]
    points = comparison_points(registry, codes, circuits, noise, p)
    for point in points:
        with blamed(str(point)):  # or the decoder would be blamed for it
            point.stage()
    return points


def reports(
    registry: Registry, contenders: Sequence[Contender], points: Sequence[ShotPoint], timeout: float
) -> Iterator[Report]:
    rules = Rules(tuple(registry.files), positive(timeout, "the timeout"))
    with closing(WorkerProcess(rules, sharing=1)) as process:
        for contender in contenders:
            fault = _fault_of_class(contender.decoder)
            found = [Finding(FACTORY, "", "failed" if fault else "ok", fault)]
            if _unpicklable(contender.decoder) is None:
                found += findings(process, contender, points)
            yield Report(contender.label, found)


def _fault_of_class(decoder: Any) -> str | None:
    if not type(decoder).__dataclass_params__.frozen:
        return "it is not frozen, so its parameters could change after they are recorded"
    try:
        preset_choices(type(decoder))
    except Exception as error:
        return f"its presets would break `--decoders all`: {describe(error)}"
    return _unpicklable(decoder)


def _unpicklable(decoder: Any) -> str | None:
    try:
        cloudpickle.dumps(decoder)
    except Exception as error:
        return f"it cannot be sent to a worker: {describe(error)}"
    return None
