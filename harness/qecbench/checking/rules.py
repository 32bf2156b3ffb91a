"""The checks, in their order, each with the way to mend a decoder that fails it."""

from collections.abc import Callable
from typing import NamedTuple

from qecbench.checking import answers, calls
from qecbench.checking.trial import Trial


class Rule(NamedTuple):
    test: Callable[[Trial], None]
    mend: str


COMPILE = "compile and Unsupported"
SHAPES = "shapes and types"

RULES = {
    COMPILE: Rule(
        calls.compiles,
        "`compile` must return a function. For a problem that the decoder cannot represent, raise "
        '`qecbench.Unsupported("why")` there, and nowhere else. `resolve` must leave a value that '
        "is given as it is.",
    ),
    SHAPES: Rule(
        calls.shapes,
        "Return `qecbench.Decoded` with a `correction` of shape (len(shots), problem.num_bits), or "
        "`observables` of shape (len(shots), problem.num_observables), in zeros and ones. "
        "`converged`, `iterations` and each count have shape (len(shots),). A correction for a "
        "view goes through `view.lift`.",
    ),
    "empty syndromes": Rule(
        answers.empty_syndromes,
        "When no detector fired, return a correction of zeros, and count that as converged.",
    ),
    "a batch of none": Rule(
        calls.batch_of_none,
        "Make the result first, as `np.zeros((len(shots), problem.num_bits), np.uint8)`, and fill "
        "it in. `np.array([])`, `np.stack` and `max` go wrong on no rows.",
    ),
    "a batch of one": Rule(
        calls.batch_of_one,
        "Keep the first axis when there is one shot: `squeeze` drops it, and so do some libraries.",
    ),
    "inputs unchanged": Rule(
        calls.inputs_unchanged,
        "Copy an array before you write to it: `^=`, `+=` and `out=` write in place. The problem "
        "and its views are shared with the other decoders.",
    ),
    "same answers": Rule(
        calls.same_answers,
        "A shot's answer must depend on that shot alone. Reset messages between shots, stop each "
        "shot when it converges and not when its batch does, and draw random numbers in "
        "`compile` from a fixed seed, or seed them from the shot's detectors.",
    ),
    "convergence flag": Rule(
        answers.convergence_flag,
        "Set `converged` to whether the correction that you return gives the detectors, after "
        "any post-processing; or leave it out.",
    ),
    "single faults": Rule(
        answers.single_faults,
        "Look at the order of the bits, which is (x, z) for each qubit in turn, and at the sign "
        "of the log-likelihood ratios; `problem.binary` is a plain check matrix. BP whose messages "
        "are scaled far down may not converge. If the decoder is not meant for this kind of "
        "problem, raise `qecbench.Unsupported` in `compile`.",
    ),
    "erasure flags": Rule(
        answers.erasure_flags,
        "`shots.erasures` has a flag for each fault, not for each bit: `view.shots(shots)` moves "
        "them to a view's faults. Give a flagged fault even odds. If the decoder does not read "
        "the flags, remove `uses_erasures`.",
    ),
}
