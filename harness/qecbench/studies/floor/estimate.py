"""From stored results to floors: the sum over weights, or the mean of splitting's populations."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import comb, gammaincinv, stdtrit, xlogy

from qecbench.model.matrices import Floats
from qecbench.results.intervals import Z
from qecbench.results.result import Result
from qecbench.results.row import is_operation, per_round
from qecbench.results.series import Located, locate
from qecbench.results.setup import FIELDS, Setup, grouped
from qecbench.studies.floor.descent import OUT_OF_TIME, Population
from qecbench.studies.floor.records import MISSED, CurvePoint, Floor, Stratum

# An estimate whose interval spans more than this factor is no rate: only the interval is given.
WIDE = 10


def floors_of(results: Iterable[Result]) -> list[Floor]:
    """One for each point and decoder among the results of `floor`, the newest edition first."""
    steps = (each for each in results if {"weight", "splitting"} & set(each.details or ()))
    groups = grouped(steps, estimate_of)
    floors = []
    for group, place in zip(groups.values(), locate([setup for setup, _ in groups]), strict=True):
        blank = _named(_blank(place.row), place)
        if "weight" in (group[0].details or {}):
            found = [floor_of(group, blank)]
        else:
            found = splitting_floors(group[0], blank)
        floors += [(place.row.edition, _with_rates_per_round(f, place.row)) for f in found]
    return [each for _, each in sorted(floors, key=lambda pair: pair[0])]


def skipped_floor(setup: Setup, reason: str) -> Floor:
    """For a point that cannot be built."""
    return replace(_blank(setup), status="skipped", reason=reason)


def is_precise(found: Floor, max_errors: int | None) -> bool:
    """Whether its interval is as narrow as `max_errors` failures would make a sampled one."""
    width = (found.ler_high or 0) - (found.ler_low or 0)
    return found.ler is not None and width <= 2 * Z * found.ler / math.sqrt(max_errors or math.inf)


def estimate_of(result: Result) -> tuple[Setup, str]:
    """What the steps of one estimate share. Each step is a point of its own."""
    setup, details = replace(result.row.setup, point_id="", identity="", edition=0), result.details
    if details and "weight" in details:
        return setup, details["faults"]
    # A descent keeps the priors of its lowest rate.
    return replace(setup, prior_p=setup.prior_p or setup.p), result.row.identity


def _blank(setup: Setup) -> Floor:
    """With only the fields that say what was run."""
    shared = {name: getattr(setup, name) for name in FIELDS if name in Floor.__annotations__}
    return replace(Floor(**shared, status="ok"), decoder=setup.label)


def _named(blank: Floor, place: Located[Setup]) -> Floor:
    """The rounds and the window are given as numbers, since each size has a table of its own."""
    others = place.words(place.others("decoder", "family", "size", "p", "rounds", "window"))
    rounds = blank.rounds and f"{blank.rounds} round{'s' * (blank.rounds != 1)}"
    window = blank.window and f"window {blank.window}"
    return replace(blank, conditions=", ".join(each for each in (others, rounds, window) if each))


def _with_rates_per_round(found: Floor, row: Setup) -> Floor:
    if not row.rounds or is_operation(row.protocol):
        return found
    ler, low, high = (
        None if rate is None else per_round(rate, row.rounds, row.observables or 1)
        for rate in (found.ler, found.ler_low, found.ler_high)
    )
    return replace(found, ler_per_round=ler, ler_per_round_low=low, ler_per_round_high=high)


def floor_of(results: Sequence[Result], blank: Floor | None = None) -> Floor:
    """From the results of one point's weights."""
    first = results[0].row
    blank = blank or _blank(first)
    ran = [result for result in results if result.row.status == "ok"]
    for result in results:
        if result.row.status == "failed":
            reason = f"at weight {_detail(result, 'weight')}: {result.row.reason}"
            return replace(blank, status="failed", reason=reason)
    if not ran:
        return replace(blank, status="skipped", reason=first.reason)
    used = _usable(ran)
    strata = tuple(map(_stratum, used))
    left_out = _left_out([result.details for result in used])
    ler, low, high = summed(strata)
    # No weight adds less than the probability of the failures that were seen there.
    seen, estimated = _seen(ran), {s.weight: s.chance * s.rate for s in strata}
    ler = min(ler + sum(max(x - estimated.get(w, 0), 0) for w, x in seen.items()), 1.0)
    low, high = min(max(low, sum(seen.values())), ler), min(max(high + left_out, ler), 1.0)
    failing = [result for result in ran if result.tally.first_failure]
    found_errors = ((_failing_weight(result), result.tally.first_failure) for result in failing)
    weight, error = min(found_errors, default=(None, None))
    clean = (s.weight == i and s.enumerated and not s.errors for i, s in enumerate(strata))
    cleared = len(list(itertools.takewhile(bool, clean)))
    guess = None if weight is None else extrapolated(strata, cleared, weight)
    return replace(
        blank,
        ler=None if high > WIDE * low else ler,
        ler_low=low,
        ler_high=high,
        bound_only=high > WIDE * low,
        left_out=left_out,
        extrapolated_ler=None if guess is None else min(max(guess, low), high),
        lightest_weight=weight,
        lightest_error=error,
        corrects=cleared - 1 if cleared else None,
        shots=sum(map(decoded, ran)),
        errors=sum(result.row.errors for result in ran),
        unchecked=any(result.row.unchecked for result in ran),
        weights=strata,
    )


def _seen(results: Sequence[Result]) -> dict[int, float]:
    """By weight, the exact probability of failures that were found by enumeration or pruning."""
    seen: dict[int, float] = {}
    for result in results:
        if share := min(float(result.tally.failed_probability), 1.0):
            weight = _failing_weight(result)
            chance = 1 if _detail(result, "pruning") else _detail(result, "chance")
            seen[weight] = max(seen.get(weight, 0), chance * share)
    return dict(sorted(seen.items()))


def summed(strata: Sequence[Stratum]) -> tuple[float, float, float]:
    """The rate that these weights add up to, and its 95% interval.

    It is Fay and Feuer's gamma interval for a weighted sum of counts, with binomial variances. Its
    upper end allows for one more failure where that would count most, seen there or not.
    """
    exact = sum(s.chance * s.rate for s in strata if s.enumerated)
    sampled = [s for s in strata if not s.enumerated]
    unit = max((s.chance / s.shots for s in sampled), default=0)  # squares of 1e-200 underflow
    if not unit:
        return (min(exact, 1.0),) * 3
    mean = variance = 0.0
    for s in sampled:
        worth = s.chance / s.shots / unit
        mean += worth * s.errors
        variance += worth**2 * s.errors * (s.shots - s.errors + 3) / (s.shots + 3)
    low = gamma_quantile(0.025, mean, variance) if variance else 0
    high = min(unit * gamma_quantile(0.975, mean + 1, variance + 1), sum(s.chance for s in sampled))
    ler = min(exact + unit * mean, 1.0)
    return ler, min(exact + unit * low, ler), max(min(exact + high, 1.0), ler)


def gamma_quantile(level: float, mean: float, variance: float) -> float:
    return float(gammaincinv(mean * mean / variance, level)) * variance / mean


def _detail(result: Result, name: str) -> Any:
    return (result.details or {})[name]


def decoded(result: Result) -> int:
    """The errors that went through the decoder."""
    return (
        result.tally.counts.get("decoded", 0) if _detail(result, "pruning") else result.tally.shots
    )


def _failing_weight(result: Result) -> int:
    return int(
        result.tally.counts["weight"] if _detail(result, "pruning") else _detail(result, "weight")
    )


def _usable(results: Sequence[Result]) -> list[Result]:
    """One for each weight, ascending. An unfinished enumeration is no fair sample."""
    best: dict[int, Result] = {}
    for result in sorted(results, key=lambda r: (_detail(r, "ways") is not None, r.row.shots)):
        if _detail(result, "ways") in (None, result.row.shots) and not _detail(result, "pruning"):
            best[_detail(result, "weight")] = result
    return [best[weight] for weight in sorted(best)]


def _stratum(result: Result) -> Stratum:
    row, enumerated = result.row, _detail(result, "ways") is not None
    return Stratum(
        weight=_detail(result, "weight"),
        chance=_detail(result, "chance"),
        enumerated=enumerated,
        shots=row.shots,
        errors=row.errors,
        rate=min(float(result.tally.failed_probability), 1.0)
        if enumerated
        else row.errors / row.shots,
    )


def _left_out(details: Sequence[Any]) -> float:
    """The probability of all other weights, from the tails: 1 − the sum would round to 0."""
    if not details:
        return 1.0
    total: float = details[0]["below"] + details[-1]["above"]
    for a, b in itertools.pairwise(details):
        if b["weight"] > a["weight"] + 1:
            if a["above"] < b["below"]:
                total += max(a["above"] - b["above"] - b["chance"], 0)
            else:
                total += max(b["below"] - a["below"] - a["chance"], 0)
    return total


# The model is fitted to the lightest weights that hold this many failures, in this many weights.
FAILURES, WEIGHTS = 60, 3
# It holds while an error rarely contains two failing ones.
HIGHEST_RATE = 0.2


def extrapolated(strata: Sequence[Stratum], cleared: int, lightest: int) -> float | None:
    """The rate, with f(w) = c·C(w, w₀) in place of the sampled rates up to the fitted weights.

    That is how often an error of weight w holds one of the lightest failing errors, if those have
    weight w₀, which is from `cleared` to `lightest`. None if there is nothing to guess, or too
    little to guess from.
    """
    failing = [s for s in strata if s.errors]
    if not failing or all(s.enumerated for s in strata if s.weight < failing[0].weight):
        return None
    fitted: list[Stratum] = []
    for stratum in failing:
        enough = len(fitted) >= WEIGHTS and sum(s.errors for s in fitted) >= FAILURES
        if enough or stratum.rate > HIGHEST_RATE:
            break
        fitted.append(stratum)
    if len(fitted) < 2:
        return None
    light = [s for s in strata if s.weight <= fitted[-1].weight and not s.enumerated]
    weight, shots, errors, chance = np.array(
        [(s.weight, s.shots, s.errors, s.chance) for s in light]
    ).T
    onsets = np.arange(max(cleared, 1), lightest + 1)[:, None]
    with np.errstate(all="ignore"):  # the onsets at which heavy weights overflow are left out
        shapes = comb(weight, onsets)
        rates = shapes * (errors.sum() / (shapes @ shots))[:, None]
        likelihoods = np.nan_to_num(xlogy(errors, rates).sum(axis=1), nan=-np.inf, neginf=-np.inf)
    if not np.isfinite(likelihoods).any():
        return None
    rest = sum(s.chance * s.rate for s in strata if s not in light)
    return float(chance @ np.minimum(rates[likelihoods.argmax()], 1) + rest)


FEWEST_POPULATIONS = 6
# With fewer ancestors than this, a population's estimate rests on a few lucky chains.
FEWEST_ANCESTORS = 4
# The most that the populations' estimates may scatter, as a multiple of their mean. Beyond it their
# distribution has a long tail, which a few of them have probably missed.
WIDEST_SCATTER = 1.0
# Splitting and direct sampling disagree if their difference is less likely than this.
MISMATCH_LEVEL = 0.002


def splitting_floors(result: Result, blank: Floor) -> list[Floor]:
    """One for each rate of the descent. `blank` has the fields that say what was run."""
    row, rates = result.row, (result.details or {})["rates"] or [blank.p]
    blank = replace(blank, method="splitting")
    records = result.tally.records
    populations: list[Population] = [records[key] for key in sorted(records, key=int)]
    if row.status != "ok" and not str(row.reason).startswith(OUT_OF_TIME):
        return [replace(blank, p=p, status=row.status, reason=row.reason) for p in rates]
    if not populations:
        return [replace(blank, p=p, failed_checks=(OUT_OF_TIME,)) for p in rates]
    estimates = np.array([[rate for _, _, rate in each["curve"]] for each in populations])
    shared_doubts = tuple(_doubts(populations))
    curve, doubts = [], []
    seen = np.max([each.get("seen", [0.0] * estimates.shape[1]) for each in populations], axis=0)
    levels = zip(populations[0]["curve"], estimates.T, seen.tolist(), strict=True)
    for (scale, p, _), column, least in levels:
        doubts.append((*_contradiction(column, least), *shared_doubts, *_disagreement(column)))
        if doubts[-1]:
            curve.append(CurvePoint(scale=scale, p=p, ler=None, low=least or None, high=None))
        else:
            ler, low, high = (
                max(rate, least) for rate in (float(column.mean()), *_interval(column))
            )
            curve.append(CurvePoint(scale=scale, p=p, ler=ler, low=low, high=high))
    lightest = [each["lightest"] for each in populations if each["lightest"]]
    weight, error = min(lightest, key=lambda pair: pair[0], default=(None, None))
    found = replace(
        blank,
        lightest_weight=weight,
        lightest_error=error,
        corrects=populations[0]["corrects"],
        shots=result.tally.counts["decoded"],
        errors=result.tally.counts["failed"],
        unchecked=result.tally.unchecked > 0,
        populations=len(populations),
        ancestors=float(np.mean([each["ancestors"] for each in populations])),
        curve=tuple(curve),
    )
    return [
        replace(found, p=p, ler=at.ler, ler_low=at.low, ler_high=at.high, failed_checks=failed)
        for p, at, failed in zip(rates, curve, doubts, strict=False)
    ]


def _interval(estimates: Floats) -> tuple[float, float]:
    """Student's, on a log scale, since the estimates are skewed to the right."""
    mean, count = float(estimates.mean()), len(estimates)
    spread = float(stdtrit(count - 1, 0.975) * _scatter(estimates) / math.sqrt(count))
    return mean * math.exp(-spread), min(mean * math.exp(spread), 1.0)


def _scatter(estimates: Floats) -> float:
    return float((estimates / estimates.mean()).std(ddof=1))


def _doubts(populations: Sequence[Population]) -> Iterator[str]:
    """The checks that fail for the whole descent."""
    if len(populations) < FEWEST_POPULATIONS:
        yield f"a rate needs {FEWEST_POPULATIONS} populations, and {len(populations)} finished"
        return
    if (ancestors := np.mean([each["ancestors"] for each in populations])) < FEWEST_ANCESTORS:
        yield f"a population's errors descend from only {ancestors:.1f} ancestors, in effect"
    if checks := [each["check"] for each in populations if each["check"]]:
        split, failures, shots = np.array(checks).T
        differences = split - failures / shots
        spread = math.hypot(differences.std(ddof=1) / math.sqrt(len(checks)), 1 / shots.sum())
        limit = stdtrit(len(checks) - 1, 1 - MISMATCH_LEVEL / 2)
        if abs(differences.mean()) > limit * spread:
            direct = failures.sum() / shots.sum()
            yield f"it gives {split.mean():.3g} at a level where direct sampling gives {direct:.3g}"


def _disagreement(estimates: Floats) -> Iterator[str]:
    if not estimates.any():
        yield "no failing error was found"
    elif len(estimates) > 1 and _scatter(estimates) > WIDEST_SCATTER:
        yield f"the populations disagree, from {estimates.min():.1e} to {estimates.max():.1e}"


def _contradiction(estimates: Floats, seen: float) -> Iterator[str]:
    """A failure that is likelier than the whole estimate shows that the moves missed its kind."""
    if len(estimates) > 1 and estimates.any() and _interval(estimates)[1] * (1 + 1e-9) < seen:
        yield MISSED
