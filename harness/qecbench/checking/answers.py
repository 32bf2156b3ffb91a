"""The checks of what a decoder answers. Each raises `Breach` or `NotApplicable`."""

import numpy as np

from qecbench.checking.trial import Breach, NotApplicable, Trial, take
from qecbench.model import gf2
from qecbench.model.matrices import Bits
from qecbench.model.shots import Shots

MOST_FAULTS = 256
ERASURE_SHOTS = 64


def empty_syndromes(trial: Trial) -> None:
    answer = trial.answer(trial.silence(3))
    if answer.valid is not None and not answer.valid.all():
        corrects = answer.given.correction is not None
        raise Breach("its correction fires detectors" if corrects else "it did not converge")
    if answer.observables.any():
        raise Breach("it predicted that an observable flipped")


def convergence_flag(trial: Trial) -> None:
    answer = trial.usual
    if answer.given.converged is None or answer.valid is None:
        raise NotApplicable("it gives no flag")
    if answer.given.correction is not None:
        claimed = answer.given.converged != 0
        if false := int((claimed & ~answer.valid).sum()):
            raise Breach(f"on {false} shots it claims convergence, but misses the detectors")
        if modest := int((~claimed & answer.valid).sum()):
            raise Breach(f"on {modest} shots it denies convergence, but its correction is valid")
        return
    # Without a correction, a claim is known to be false only where there can be none.
    problem = trial.stage.problem
    closed = gf2.null_space(problem.detector_matrix.T.tocsr())
    if not closed.nnz:
        raise NotApplicable("it gives no correction, and every syndrome has one")
    shots = take(trial.sample[0], np.arange(4))
    shots.detectors[:, closed.indices[0]] ^= 1
    if np.any(trial.answer(shots).valid):
        raise Breach("it claims convergence on a syndrome that no error can cause")


def single_faults(trial: Trial) -> None:
    shots, truth, names = _single_faults(trial)
    answer = trial.answer(shots)
    failed = answer.fails(truth)
    if _has_twins(shots):
        # Plain BP cannot choose between two faults with one syndrome. It may say that it failed.
        few = 2 * failed.sum() <= len(shots)
        if answer.valid is not None and few:
            failed &= answer.valid
    if failed.any():
        first = int(np.flatnonzero(failed)[0])
        invalid = answer.valid is not None and not answer.valid[first]
        how = "found no valid correction" if invalid else "got the observables wrong"
        raise Breach(
            f"it failed on {failed.sum()} of {len(shots)} single faults; on {names[first]}, "
            f"which fires detectors {np.flatnonzero(shots.detectors[first]).tolist()}, it {how}"
        )


def _single_faults(trial: Trial) -> tuple[Shots, Bits, list[str]]:
    """Those that are not in doubt: no other single fault has their syndrome and another effect."""
    problem, rng = trial.stage.problem, np.random.default_rng(0)
    outcomes = np.arange(problem.priors.shape[1])
    flagged = problem.erasure_rates is not None
    possible = outcomes < 2 ** problem.widths[:, None] if flagged else problem.priors > 0
    faults, outcomes = np.nonzero(possible & (outcomes > 0))
    rows, places = np.nonzero(outcomes[:, None] >> np.arange(4) & 1)
    flipped = rows * problem.num_bits + problem.bit_starts[faults[rows]] + places
    detectors, truth = trial.stage.effects.of_places(flipped, len(faults))
    effects: dict[bytes, set[bytes]] = {bytes(problem.num_detectors): set()}
    for fired, seen in zip(detectors, truth, strict=True):
        effects.setdefault(fired.tobytes(), set()).add(seen.tobytes())
    clear = np.flatnonzero([row.any() and len(effects[row.tobytes()]) == 1 for row in detectors])
    if not len(clear):
        raise NotApplicable("no single fault can be told from the others")
    chosen = np.sort(rng.permutation(clear)[:MOST_FAULTS])
    erased = None
    if flagged:
        erased = (faults[chosen, None] == np.arange(problem.num_faults)).astype(np.uint8)
    names = [f"outcome {outcomes[i]} of fault {faults[i]}" for i in chosen]
    return Shots(detectors[chosen], erased), truth[chosen], names


def _has_twins(shots: Shots) -> bool:
    both = (
        shots.detectors if shots.erasures is None else np.hstack([shots.detectors, shots.erasures])
    )
    return len(np.unique(both, axis=0)) < len(shots)


def erasure_flags(trial: Trial) -> None:
    if trial.problem.erasure_rates is None:
        raise NotApplicable("it ran under no erasures")
    shots, truth = trial.stage.draw(ERASURE_SHOTS, np.random.default_rng(1))
    assert shots.erasures is not None
    # With every fault flagged, the flags are still true, and say nothing.
    vague = Shots(shots.detectors, np.ones_like(shots.erasures))
    told, blind = (int(trial.answer(each).fails(truth).sum()) for each in (shots, vague))
    if 2 * told > blind:
        raise Breach(
            f"the flags do not help it: it fails on {told} of {len(shots)} shots with them, and "
            f"on {blind} when every fault is flagged"
        )
