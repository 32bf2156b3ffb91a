"""Very low rates by splitting: follow a population of failing errors down from a high rate.

After Bravyi and Vargo, "Simulation of rare events in quantum error correction" (arXiv:1308.6270),
and Beverland, Carroll, Cross and Yoder, "Fail fast" (arXiv:2511.15177).

    sample failing errors directly, at a rate where they are common
    for each lower level of the noise, down to the true model:
        multiply the estimate by the errors' mean likelihood ratio between the two levels
        resample the errors by that ratio
        move each error many times, keeping only the moves after which it still fails

On a circuit, most of an error's events have no part in its failure, but their number scatters the
likelihood ratio, and the moves renew them slowly. Such levels are joined by *thinning* instead:
drop events at random, which gives errors of the lower level, and count those that still fail.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, NotRequired, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from qecbench.decoding.bases import basis_parts
from qecbench.errors import InputError
from qecbench.model.matrices import Floats, Indices
from qecbench.run.points.sampled import PreparedShots
from qecbench.studies.floor.faults import Faults
from qecbench.studies.floor.moves import Errors, Neighbours, Noise, Proposal
from qecbench.studies.floor.weights import Weights

# One step changes the log-odds by this much, over the spread of the errors' weights.
STEP, THINNING_STEP = 0.7, 1.4


class Level(NamedTuple):
    """A level that is reported has a `scale`: its p, or else its odds, over the lowest level's.

    `p` is given where the level is the noise model's own at that rate.
    """

    log_odds: Floats
    scale: float | None = None
    p: float | None = None


class Ladder:
    """The noise of one point, at its own rate and at higher ones.

    A channel with several outcomes does not simply scale its odds with p. So each level that is
    reported is built from the noise model, and only the levels between those are interpolated.
    """

    def __init__(self, prepared: PreparedShots, rates: Sequence[float], *, by_basis: bool) -> None:
        """`rates` are ascending, and start with the point's own; or there are none."""
        self._point, self._rates = prepared.point, rates
        parts = basis_parts(prepared.problem) if by_basis else []
        self._seen = np.concatenate([part.detectors for part in parts]) if parts else None
        self.faults = Faults.of(prepared.experiment, self._seen)
        if not len(self.faults.owners):
            raise InputError("it has no fault that can happen, so there is nothing to estimate")

    def upward(self) -> Iterator[Level]:
        """Endless levels. Each of the rates is reported, and then every doubling of the last."""
        below = Level(log_odds_of(self.faults), 1.0, self._rates[0] if self._rates else None)
        yield below
        asked = list(self._rates[1:])
        while True:
            above = self._next_reported(below, asked.pop(0) if asked else None)
            rise = above.log_odds - below.log_odds
            noise = Noise(self.faults, above.log_odds)
            step = THINNING_STEP if noise.thins_to(Noise(self.faults, below.log_odds)) else STEP
            spread = math.sqrt(noise.mean_weight + 1)
            steps = max(math.ceil(float(np.abs(rise).mean()) * spread / step), 2)
            yield from (Level(below.log_odds + rise * i / steps) for i in range(1, steps))
            yield (below := above)

    def _next_reported(self, below: Level, asked: float | None) -> Level:
        scale = 2 * (below.scale or 1)
        if asked is not None:
            if (log_odds := self._model_at(asked)) is None:
                raise InputError(f"it has other faults at p = {asked:g}: run that rate separately")
            return Level(log_odds, asked / self._rates[0], asked)
        if below.p is not None:
            try:
                if below.p < 0.25 and (log_odds := self._model_at(2 * below.p)) is not None:
                    return Level(log_odds, scale, 2 * below.p)
            except ValueError:  # it is past the noise model's range
                pass
        return Level(below.log_odds + math.log(2), scale)

    def _model_at(self, p: float) -> Floats | None:
        """The events' log-odds at another rate, or None if it has other events."""
        ours, theirs = self.faults, Faults.of(self._point.experiment(p), self._seen)
        same = (
            np.array_equal(ours.owners, theirs.owners)
            and np.array_equal(ours.offset, theirs.offset)
            and ours.effects.shape == theirs.effects.shape
        )
        return log_odds_of(theirs) if same and not (ours.effects != theirs.effects).nnz else None


def log_odds_of(faults: Faults) -> Floats:
    rates = np.add.reduceat(faults.probabilities, faults.starts[:-1])
    none = np.repeat(np.maximum(1 - rates, 2**-53), np.diff(faults.starts))
    log_odds: Floats = np.log(faults.probabilities / none)
    return log_odds


# Which of these errors the decoder fails on.
Fails: TypeAlias = Callable[[Errors], NDArray[np.bool_]]

# The descent starts at the lowest level at which this many of so many shots fail.
PILOT_FAILURES, PILOT_SHOTS = 8, 512
# The estimate is held against direct sampling this many levels below the start.
CHECK_DEPTH = 2
# A redraw's share of the faults is steered so that about this many of the moves are kept.
FIRST_SHARE, ACCEPTANCE = 0.1, 0.45
# After s steps, n errors descend from about n/s ancestors, and a rate needs `FEWEST_ANCESTORS`.
ERRORS_A_STEP = 6
OUT_OF_TIME = "one population takes longer than the time allowed"
NO_ERRORS = Errors(np.zeros(0, np.int64), 0)


@dataclass(frozen=True)
class Effort:
    """A population has `size` errors. Up to `enumerated` light errors are all tried once.

    At a level, each error gets its `moves`; or else its `thinnings`, with two moves before each.
    """

    size: int = 512
    moves: int = 60
    enumerated: int = 30_000
    thinnings: int = 10

    def for_large_problem(self, steps: int, *, is_iterative: bool) -> "Effort":
        """An interval needs several populations, so each must not take long."""
        size = min(self.size, max(48 if is_iterative else 128, ERRORS_A_STEP * steps))
        if not is_iterative:
            return replace(self, size=size)
        return Effort(size, min(self.moves, 30), self.enumerated, min(self.thinnings, 6))


class Population(TypedDict):
    """What one descent found. It is stored as JSON.

    Attributes:
        curve: for each reported level, the lowest first: its scale, its p, and the estimate.
        ancestors: the effective number of the first errors that the last ones descend from.
        check: at one level, the estimate, and the failures and shots of direct sampling.
        corrects: the weight up to which every error was tried and none failed, or None.
        lightest: the weight of the lightest failing error seen, and its description; or None.
        seen: for each level of `curve`, the exact probability of failures that were seen: those
            that were enumerated, and the likeliest other one. Older stores lack it.
    """

    curve: list[tuple[float, float | None, float]]
    ancestors: float
    check: tuple[float, int, int] | None
    corrects: int | None
    lightest: tuple[int, str] | None
    seen: NotRequired[list[float]]


class _Step(NamedTuple):
    """The failing errors at the next level, the logarithms of their weights, and their sources."""

    errors: Errors
    logs: Floats
    parents: Indices


class Descent:
    """What all the populations of one decoder share: the levels, and the light errors that fail.

    The light errors are enumerated, because the moves may never reach an isolated failure.
    """

    def __init__(
        self, ladder: Ladder, top: float, fails: Fails, enumerated: int, rng: np.random.Generator
    ) -> None:
        """`top` is the highest scale that must be reported."""
        self._faults, self._decode = ladder.faults, fails
        self._light, self._enumerated = self._enumerate(enumerated)
        self._likeliest, self._share = NO_ERRORS, FIRST_SHARE
        self._levels: list[Level] = []
        found = 0
        for level in ladder.upward():
            self._levels.append(level)
            if top <= max(each.scale or 0 for each in self._levels):
                noise = Noise(self._faults, level.log_odds)
                found = int(self._fails(noise.sample(PILOT_SHOTS, rng)).sum())
                if found >= PILOT_FAILURES or level.log_odds.mean() > 0:
                    break
        self.steps = len(self._levels) - 1
        self._pilot_failures = max(found, PILOT_FAILURES)
        self._neighbours = Neighbours(self._faults, self._levels[0].log_odds)
        self._likeliest_of_pilot = self._likeliest

    def run(self, effort: Effort, rng: np.random.Generator) -> Population:
        self._likeliest = self._likeliest_of_pilot  # no population depends on an earlier one
        size, levels, self._share = effort.size, self._levels[::-1], FIRST_SHARE
        first_shots = size * PILOT_SHOTS // self._pilot_failures
        noise = Noise(self._faults, levels[0].log_odds)
        errors = self._sample_failures(noise, first_shots, rng)
        estimate, ancestors = errors.count / first_shots, np.arange(errors.count)
        logs, curve, check = np.zeros(errors.count), [], None
        for depth, level in enumerate(levels):
            if depth:
                above, noise = noise, Noise(self._faults, level.log_odds)
                if errors.count:
                    chosen = _resampled(logs, size, rng)
                    step = self._stepped(errors.take(chosen), above, noise, effort, depth > 1, rng)
                    errors, logs, ancestors = (
                        step.errors,
                        step.logs,
                        ancestors[chosen[step.parents]],
                    )
                estimate *= float(np.exp(logs).sum()) / size
            heavy = float(_normalized(logs)[errors.weights > self._enumerated].sum())
            rate = estimate * heavy + float(np.exp(noise.log_probabilities(self._light)).sum())
            if level.scale is not None:
                curve.append((level.scale, level.p, min(rate, 1.0)))
            if depth == min(CHECK_DEPTH, len(levels) - 1) > 0:
                direct = self._sample_failures(noise, first_shots, rng).count
                check = rate, direct, first_shots
        families = np.bincount(ancestors, _normalized(logs))
        known = self._light.then(self._likeliest)
        reported = (Noise(self._faults, x.log_odds) for x in self._levels if x.scale is not None)
        lightest = self._lightest(self._light.then(errors).then(self._likeliest))
        corrects = min(self._enumerated, math.inf if lightest is None else lightest[0] - 1)
        return Population(
            curve=curve[::-1],
            ancestors=1 / float(families @ families) if errors.count else 0.0,
            check=check,
            corrects=int(corrects) if corrects >= 0 else None,
            lightest=lightest,
            seen=[float(np.exp(each.log_probabilities(known)).sum()) for each in reported],
        )

    def _fails(self, errors: Errors) -> NDArray[np.bool_]:
        """Also keeps the likeliest failing error at the lowest level, of those not enumerated."""
        failed, log_odds = self._decode(errors), self._levels[0].log_odds
        logs = np.where(
            failed & (errors.weights > self._enumerated), errors.total(log_odds), -np.inf
        )
        if logs.max(initial=-np.inf) > self._likeliest.total(log_odds).max(initial=-np.inf):
            self._likeliest = errors.take(np.array([logs.argmax()]))
        return failed

    def _stepped(
        self,
        errors: Errors,
        above: Noise,
        below: Noise,
        effort: Effort,
        moving: bool,
        rng: np.random.Generator,
    ) -> _Step:
        """One level down. Errors that were sampled directly need no `moving`."""
        if not above.thins_to(below):
            errors = self._mixed(errors, above, effort.moves * moving, rng)
            logs = below.log_probabilities(errors) - above.log_probabilities(errors)
            return _Step(errors, logs, np.arange(errors.count))
        thinned, alive = NO_ERRORS, []
        for _ in range(effort.thinnings):
            errors = self._mixed(errors, above, 2 * moving, rng)
            proposal = above.thin(errors, below, rng)
            thinned = thinned.then(proposal[0])
            alive.append(self._still_fail(proposal))
        parents, turns = np.nonzero(np.transpose(alive))
        errors = thinned.take(turns * errors.count + parents)
        draws = draws_to_fail(errors, above.beyond(below), self._still_fail, rng)
        return _Step(errors, np.log(draws / effort.thinnings), parents)

    def _still_fail(self, proposal: Proposal) -> NDArray[np.bool_]:
        """For a proposal from failing errors, of which only the changed ones are decoded."""
        errors, changed = proposal
        failed = ~changed
        failed[changed] = self._fails(errors.take(np.flatnonzero(changed)))
        return failed

    def _mixed(self, errors: Errors, noise: Noise, moves: int, rng: np.random.Generator) -> Errors:
        """The errors after these moves, which also steer the share that later ones redraw."""
        redrawn = []
        for move in range(moves):
            if move % 2:
                proposal = noise.slide(errors, self._neighbours, rng)
            else:
                proposal = noise.redraw(errors, self._share, rng)
            errors = errors.replacing(kept := self._still_fail(proposal), proposal[0])
            if not move % 2:
                redrawn += kept.tolist()
        if redrawn:
            # A move is kept with a probability near exp(−share × the events that a failure needs).
            wanted = math.log(ACCEPTANCE) / math.log((sum(redrawn) + 1) / (len(redrawn) + 2))
            self._share = min(self._share * min(max(wanted, 0.5), 2), 0.5)
        return errors

    def _sample_failures(self, noise: Noise, shots: int, rng: np.random.Generator) -> Errors:
        sizes = np.diff([*range(0, shots, 4096), shots]).tolist()
        return _failing((noise.sample(size, rng) for size in sizes), self._fails)

    def _enumerate(self, left: int) -> tuple[Errors, int]:
        """The failing errors up to the weight that `left` decodings reach, and that weight."""
        weights = Weights(self._faults.probabilities, self._faults.starts)
        batches = []
        for weight in itertools.count():
            if weight > weights.faults or (ways := weights.ways(weight)) > left:
                break
            batches.append(Errors.of(weights.ranked(weight, 0, ways)))
            left -= ways
        return _failing(batches, self._decode), weight - 1

    def _lightest(self, errors: Errors) -> tuple[int, str] | None:
        if not errors.count:
            return None
        events = errors.take(np.array([errors.weights.argmin()])).events
        return len(events), self._faults.describe(events)


def draws_to_fail(
    errors: Errors,
    excess: Noise,
    still_fail: Callable[[Proposal], NDArray[np.bool_]],
    rng: np.random.Generator,
) -> Floats:
    """For each thinned error, how often the `excess` noise was added to it until it failed again.

    Thinning reaches a failing error only from those above it that fail too. If their share is s,
    it takes a mean of 1/s draws to find one, and that weight makes up for the others.
    """
    draws, left = np.zeros(errors.count), np.arange(errors.count)
    while len(left):
        draws[left] += 1
        left = left[~still_fail(excess.add(errors.take(left), rng))]
    return draws


def _failing(batches: Iterable[Errors], fails: Fails) -> Errors:
    found = NO_ERRORS
    for batch in batches:
        found = found.then(batch.take(np.flatnonzero(fails(batch))))
    return found


def _normalized(logs: NDArray[np.float64]) -> NDArray[np.float64]:
    shares: NDArray[np.float64] = np.exp(logs - logsumexp(logs)) if len(logs) else logs
    return shares


def _resampled(logs: NDArray[np.float64], count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Systematic resampling: each error is chosen nearly its expected number of times."""
    ends = np.cumsum(_normalized(logs))[:-1]
    return np.searchsorted(ends, (np.arange(count) + rng.random()) / count)
