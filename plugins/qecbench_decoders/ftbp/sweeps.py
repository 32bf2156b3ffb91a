"""A second decoder for the shots that the first leaves."""

import numpy as np

from qecbench import Decode, Decoded, Shots


def in_turn(first: Decode, second: Decode | None = None) -> Decode:
    """Both must give corrections, convergence and iterations, as the engine does."""
    if second is None:
        return first

    def decode(shots: Shots) -> Decoded:
        answer = first(shots)
        correction, converged, iterations = answer.correction, answer.converged, answer.iterations
        assert correction is not None and converged is not None and iterations is not None
        if (left := np.flatnonzero(~converged)).size:
            erased = None if shots.erasures is None else shots.erasures[left]
            again = second(Shots(shots.detectors[left], erased))
            correction[left], converged[left] = again.correction, again.converged
            iterations[left] += again.iterations
        return answer

    return decode
