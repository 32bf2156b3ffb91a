"""A problem as a stim detector error model."""

import numpy as np
import stim
from scipy.linalg import hadamard

from qecbench.model.matrices import Floats, support
from qecbench.model.problem import Problem


def detector_error_model(problem: Problem) -> stim.DetectorErrorModel:
    detectors, observables = problem.detector_matrix.tocsc(), problem.observable_matrix.tocsc()
    targets = [
        [f"D{d}" for d in support(detectors, bit)] + [f"L{o}" for o in support(observables, bit)]
        for bit in range(problem.num_bits)
    ]
    chances = independent_mechanisms(problem)
    faults, outcomes = np.nonzero(chances)
    lines = []
    # Likeliest first: of two parallel edges, PyMatching keeps the observables of the first.
    for i in np.argsort(-chances[faults, outcomes], kind="stable"):
        first = problem.bit_starts[faults[i]]
        bits = [first + j for j in range(problem.widths[faults[i]]) if outcomes[i] >> j & 1]
        # Matching refuses a component with no detectors, so it joins the one before it.
        components: list[set[str]] = []
        for bit in sorted(bits, key=lambda bit: not len(support(detectors, bit))):
            if components and not len(support(detectors, bit)):
                components[-1] ^= set(targets[bit])
            elif targets[bit]:
                components.append(set(targets[bit]))
        text = " ^ ".join(" ".join(sorted(part)) for part in components if part)
        if text:
            lines.append(f"error({float(chances[faults[i], outcomes[i]])!r}) {text}")
    if problem.num_detectors:
        lines.append(f"detector D{problem.num_detectors - 1}")
    if problem.num_observables:
        lines.append(f"logical_observable L{problem.num_observables - 1}")
    return stim.DetectorErrorModel("\n".join(lines))


def independent_mechanisms(problem: Problem) -> Floats:
    """[faults, outcomes]: chances of independent flips whose sum has each fault's distribution.

    A fault's outcomes exclude each other, but a model's mechanisms are independent. Independent
    flips multiply the distribution's Walsh transform, which gives their chances. Where no such
    chances exist, the outcomes' own are used, as stim's `approximate_disjoint_errors` does.
    """
    chances = problem.priors.copy()
    for width in np.unique(problem.widths[problem.widths > 1]):
        faults, size = np.flatnonzero(problem.widths == width), 2**width
        signs = hadamard(size)
        odd = problem.priors[faults, :size] @ (signs < 0)  # the chance that each parity flips
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            exact = -np.expm1(np.log1p(-2 * odd) @ signs * (-2 / size))[:, 1:] / 2
        exact[np.abs(exact) < 1e-14 * odd.max(axis=1, keepdims=True)] = 0
        valid = (odd < 0.5).all(axis=1) & (exact >= 0).all(axis=1)
        chances[faults[valid], 1:size] = exact[valid]
    chances[:, 0] = 0
    return chances
