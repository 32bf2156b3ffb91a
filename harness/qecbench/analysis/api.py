"""`qecbench.threshold`."""

from typing import Any

from qecbench.analysis.findings import Method, Threshold
from qecbench.analysis.survey import survey, threshold_budget
from qecbench.analysis.thresholds import check_method, fit_threshold
from qecbench.errors import InputError
from qecbench.plugins.specs import Detectors
from qecbench.results.row import Score
from qecbench.run.session import Session
from qecbench.windows.choices import Sliding


def threshold(
    codes: Any = None,
    decoders: Any = "all",
    *,
    circuits: Any = None,
    noise: Any = None,
    p: Any = None,
    method: Method | None = None,
    lifetime: bool = False,
    max_rounds: int | None = None,
    prior_p: float | None = None,
    detectors: Detectors | None = None,
    window: int | None = None,
    sliding: Sliding | None = None,
    shots: int | None = None,
    max_errors: int | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    score: Score = "full",
    **where: Any,
) -> list[Threshold]:
    """Find and fit each decoder's threshold on each family of codes, as `bench threshold` does.

    The arguments are those of `compare`, and `method` that of `fit_threshold`. Without `p` the
    rates are searched for. The budget is that of one decoder at one point near the threshold.
    With `lifetime` it runs memories, as the function of that name does.
    """
    check_method(method)
    if where.get("shard") is not None:
        raise InputError("each step depends on the last, so it cannot be sharded: use a scheduler")
    budget = threshold_budget(method, shots, max_errors, score, max_seconds)
    with Session(**where) as session:
        rows = survey(
            session,
            budget,
            method,
            lifetime=lifetime,
            max_rounds=max_rounds,
            codes=codes,
            circuits=circuits,
            decoders=decoders,
            noise=noise,
            p=p,
            prior_p=prior_p,
            seed=seed,
            detectors=detectors,
            window=window,
            sliding=sliding,
        )
    return fit_threshold(rows, method)
