"""`qecbench.explain`: the kind of each saved failure, and one of them shrunk."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import get_args

import numpy as np

from qecbench.arguments import public_function
from qecbench.decoding.config import DecoderConfig
from qecbench.errors import InputError, describe, error_context, unknown
from qecbench.model.matrices import Flags, Matrix, from_pairs, parity
from qecbench.model.stim.problems import CircuitOrigin
from qecbench.plugins.registry import Registry
from qecbench.plugins.specs import choose
from qecbench.studies.distance.witness import Fault, Timeline, faults_of
from qecbench.studies.explain.command import ExplainOptions
from qecbench.studies.explain.failures import Failures, Replayer, failing
from qecbench.studies.explain.folder import read_failures
from qecbench.studies.explain.likelihood import Error, Kind, Likelihood, Weighed, events_of
from qecbench.studies.explain.shrinking import Subset, shrink
from qecbench.studies.shown import Results


@dataclass(frozen=True)
class Judged:
    """One failure.

    Attributes:
        shot: its place among the point's shots.
        kind: `"search"` if the answer is less likely than the truth, `"hard"` if it is likelier,
            or `"tie"`; `"invalid"` if it does not give the syndrome; `"unknown"` if no error of
            the model gives the shot, as may happen in a recording.
        log_ratio: ln P(answer) − ln P(truth), where that is finite.
        rivals: the labels of the decoders that got it right.
    """

    shot: int
    kind: Kind
    log_ratio: float | None
    rivals: list[str]


@dataclass(frozen=True, kw_only=True)
class Shrunk:
    """A subset of one shot's faults, on which the decoder still fails.

    Attributes:
        shot, shot_faults: the shot, and the number of faults that it had.
        inferred: whether its true error is not known, so that these faults are those of the
            likeliest error found with its detectors and true observables.
        smallest: whether every smaller subset was tried. Otherwise no one fault can be dropped.
        detectors: those that the faults fire, of the ones that the decoder reads.
        observables, predicted: those that the faults flip, and those that the decoder says flip.
        answer: its correction, in merged faults. Without `is_correction` it gave none, and this is
            the likeliest error found with the observables that it predicts.
        kind, log_ratio: as for a whole shot.
    """

    shot: int
    shot_faults: int
    inferred: bool
    smallest: bool
    faults: list[Fault]
    detectors: list[int]
    observables: list[int]
    predicted: list[int]
    answer: list[Fault]
    is_correction: bool
    kind: Kind
    log_ratio: float | None


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """Why one decoder fails at one point.

    Attributes:
        label, decoder, code, noise, p, errors, shots: as in its `Row`.
        point: the point in words.
        kinds: the number of saved `failures` of each kind.
        exact: whether the errors that were weighed are surely the likeliest of their observables.
        shrunk: one failure, or None with the `reason`.
        saved: what was explained. It is left out of `--json`.

    Example:
        >>> _ = qecbench.compare("surface:3", "mwpm", noise="bit-flip", p=0.1, failures="failed")
        >>> (found,) = qecbench.explain("failed")
        >>> sum(found.kinds.values()) == len(found.failures)
        True
    """

    label: str
    decoder: str
    code: str
    noise: str
    p: float | None
    point: str
    errors: int
    shots: int
    kinds: dict[Kind, int]
    exact: bool
    failures: list[Judged] = field(repr=False)
    shrunk: Shrunk | None
    reason: str | None
    saved: Failures = field(compare=False, repr=False)


@public_function(ExplainOptions)
def explain(options: ExplainOptions) -> Results[Explanation]:
    """Count each kind of failure in a folder and shrink one, as `bench explain` does.

    Returns:
        An `Explanation` for each decoder and point. `qecbench.plot` draws them.

    Example:
        >>> _ = qecbench.compare("surface:3", "mwpm", noise="bit-flip", p=0.1, failures="failed")
        >>> (found,) = qecbench.explain("failed")
        >>> found.kinds["search"], len(found.shrunk.faults)
        (0, 2)
    """
    registry, saved = options.registry(), read_failures(options.folder)
    chosen = _named(saved, registry, options) if options.decoders else dict.fromkeys(saved)
    if options.shot is not None:
        chosen = {each: config for each, config in chosen.items() if options.shot in each.numbers}
        if not chosen:
            raise InputError(f"shot {options.shot} is not among the failures; --json lists them")
    found = Results[Explanation]()
    for done, (failures, config) in enumerate(chosen.items()):
        explainer, judged = _Explainer(failures), []
        for i in range(len(failures)):
            if options.progress is not None:
                options.progress((done + i / len(failures)) / len(chosen), repr(failures)[1:-1])
            judged.append(explainer.judged(i))
        found.append(explainer.explanation(judged, config, registry, options.shot))
    return found


def _named(
    saved: Sequence[Failures], registry: Registry, options: ExplainOptions
) -> dict[Failures, DecoderConfig | None]:
    chosen: dict[Failures, DecoderConfig | None] = {}
    for choice in choose(registry, "decoder", options.decoders):
        with error_context(choice.label):
            configs = {each: each.as_run(DecoderConfig.of(choice)) for each in saved}
        if not any(configs.values()):
            raise unknown("decoder", choice.label, dict.fromkeys(each.label for each in saved))
        chosen |= {each: config for each, config in configs.items() if config}
    return {each: chosen[each] for each in saved if each in chosen}


class _Explainer:
    def __init__(self, failures: Failures) -> None:
        self._saved, self._truth = failures, failures.true_problem
        self._seen = failures.setting.seen(failures.detectors)
        self._likelihood = Likelihood(self._truth, self._seen)

    def judged(self, i: int) -> Judged:
        saved, weighed = self._saved, self._weighed(self._saved, i)
        rivals = [label for label, right in saved.rivals.items() if right[i]]
        return Judged(int(saved.numbers[i]), weighed.kind, weighed.log_ratio, rivals)

    def _weighed(self, saved: Failures, i: int, error: Error | None = None) -> Weighed:
        """An invalid answer is not weighed, but its shot may still need a likeliest error."""
        answer, likelihood = saved.answer.take(i), self._likelihood
        if saved.errors is not None:
            error = likelihood.error(self._truth, saved.errors[i])
        own = likelihood.error(saved.problem, saved.corrections[i])
        known = own if saved.has_correction[i] else None
        weigh = partial(likelihood.weigh, saved.shots.take([i]), truth := saved.observables[i])
        if answer.converged is not None and not answer.converged:
            right = weigh(truth, None, None).right if error is None else error
            return Weighed("invalid", None, right, known)
        return weigh(np.asarray(answer.observables), error, known)

    def explanation(
        self,
        judged: list[Judged],
        config: DecoderConfig | None,
        registry: Registry,
        shot: int | None,
    ) -> Explanation:
        saved, shrunk, reason = self._saved, None, None
        counts, exact = Counter(each.kind for each in judged), self._likelihood.exact
        try:
            if judged:
                if config is None:
                    config = saved.as_run(DecoderConfig.of(saved.safe_choice(registry)))
                with error_context(saved.label):
                    shrunk = self._shrunk(config, self._choice(judged, shot))
        except InputError as error:
            reason = describe(error)
        return Explanation(
            **{name: getattr(saved, name) for name in ("label", "decoder", "code", "noise", "p")},
            point=saved.point,
            errors=saved.run_errors,
            shots=saved.run_shots,
            kinds={kind: counts[kind] for kind in get_args(Kind)},
            exact=exact,
            failures=judged,
            shrunk=shrunk,
            reason=reason,
            saved=saved,
        )

    def _choice(self, judged: Sequence[Judged], shot: int | None) -> int:
        """By default one that a better decoder would get right, with a light error or syndrome."""
        errors = self._saved.errors
        sizes = (self._saved.shots.detectors if errors is None else errors).sum(axis=1)
        keys = [
            (each.shot != shot, each.kind not in ("search", "invalid"), sizes[i], i)
            for i, each in enumerate(judged)
        ]
        return min(keys)[-1]

    def _shrunk(self, config: DecoderConfig | None, i: int) -> Shrunk:
        if config is None:
            raise InputError("the decoder of that name has other settings now")
        saved, replayer = self._saved, Replayer(config, self._saved.setting)
        effects, names = self._faults(i)
        attempt = partial(self._attempt, replayer, i, effects)
        if not attempt([tuple(range(len(names)))])[1][0]:
            raise InputError(f"it no longer fails on shot {saved.numbers[i]}")
        kept, smallest = shrink(len(names), lambda subsets: attempt(subsets)[1])
        small, effects = attempt([kept])[0], effects[list(kept)]
        corrections, known = replayer.corrections(small.shots, small.answer)
        small = replace(small, corrections=corrections, has_correction=known)
        weighed = self._weighed(small, 0, self._likelihood.error_of(effects))
        answer = (
            self._likelihood.error(saved.problem, corrections[0]) if known[0] else weighed.wrong
        )
        flips = faults_of(effects, self._truth.num_detectors)
        return Shrunk(
            shot=int(saved.numbers[i]),
            shot_faults=len(names),
            inferred=saved.errors is None,
            smallest=smallest,
            faults=self._located(
                [replace(f, error=names[j]) for f, j in zip(flips, kept, strict=True)]
            ),
            detectors=np.intersect1d(np.flatnonzero(small.shots.detectors), self._seen).tolist(),
            observables=np.flatnonzero(small.observables).tolist(),
            predicted=np.flatnonzero(np.asarray(small.answer.observables)).tolist(),
            answer=self._named(answer or frozenset()),
            is_correction=bool(known[0]),
            kind=weighed.kind,
            log_ratio=weighed.log_ratio,
        )

    def _faults(self, i: int) -> tuple[Matrix, list[str | None]]:
        """What each fault of a shot flips, and its name if it has one."""
        if (errors := self._saved.errors) is not None:
            events = events_of(self._truth, errors[i])
            names = [self._name(*event) for event in zip(*events, strict=True)]
            return self._truth.outcomes.effects(*events), names
        if (error := self._weighed(self._saved, i).right) is None:
            raise InputError(f"no error of its model gives shot {self._saved.numbers[i]}")
        return self._effects(error), [None] * len(error)

    def _attempt(
        self, replayer: Replayer, i: int, effects: Matrix, subsets: Sequence[Subset]
    ) -> tuple[Failures, Flags]:
        """Shot i with only these faults, and its own erasures and probabilities; and which fail."""
        copies = self._saved.take(np.full(len(subsets), i))
        ones = [(row, j) for row, each in enumerate(subsets) for j in each]
        members = from_pairs(ones, (len(subsets), effects.shape[0]))
        flipped = parity(members @ effects).toarray()
        detectors, observables = np.hsplit(flipped, [self._truth.num_detectors])
        shots = replace(copies.shots, detectors=detectors)
        answer = replayer.answer(shots, copies.numbers)
        failed = failing(answer, observables, copies.setting, shots, copies.score)
        tried = replace(copies, shots=shots, observables=observables, answer=answer, errors=None)
        return tried, failed

    def _effects(self, error: Error) -> Matrix:
        ones = [(i, j) for i, flips in enumerate(sorted(error, key=sorted)) for j in flips]
        shape = len(error), self._truth.num_detectors + self._truth.num_observables
        return from_pairs(ones, shape)

    def _name(self, fault: int, outcome: int) -> str | None:
        """Such as X3, if the faults are a code's qubits."""
        truth = self._truth
        on_qubits = truth.n == truth.num_faults and (truth.widths == 2).all()
        return f"{'IXZY'[outcome]}{fault}" if on_qubits else None

    def _named(self, error: Error) -> list[Fault]:
        faults = faults_of(self._effects(error), self._truth.num_detectors)
        events = map(self._likelihood.event, sorted(error, key=sorted))
        names = (event and self._name(*event) for event in events)
        return [replace(fault, error=name) for fault, name in zip(faults, names, strict=True)]

    def _located(self, faults: list[Fault]) -> list[Fault]:
        """Each at one of the places in the circuit that have its effect."""
        if not (faults and isinstance(origin := self._truth.origin, CircuitOrigin)):
            return faults
        return Timeline(origin.circuit, self._saved.setting.rounds).located(faults)
