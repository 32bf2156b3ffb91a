"""relay-bp's batch call, with answers that do not depend on the shots before."""

from typing import Any

import numpy as np
import relay_bp
from scipy import sparse

from qecbench import Decode, Decoded, Problem, Shots

# A rate of 0 or 1 would give infinite messages.
SURE = 1e-15


def compile_relay(part: Problem, settings: Any) -> Decode:
    # Left to draw its own, it would go on in one random stream from shot to shot.
    shape = max(settings.legs, 1), part.num_bits
    gammas = np.random.default_rng(0).uniform(settings.gamma_min, settings.gamma_max, shape)
    decoder = relay_bp.RelayDecoderF32(
        sparse.csr_matrix(part.detector_matrix),
        part.bit_rates.clip(SURE, 1 - SURE),
        gamma0=settings.gamma,
        pre_iter=settings.first_iterations,
        num_sets=settings.legs,
        set_max_iter=settings.iterations,
        explicit_gammas=gammas,
        stop_nconv=settings.solutions,
    )
    # Each detailed result holds every posterior, so a whole batch of them could take gigabytes.
    step = max(2**20 // part.num_bits, 1)

    def decode(shots: Shots) -> Decoded:
        correction = np.zeros((len(shots), part.num_bits), np.uint8)
        iterations = np.zeros(len(shots), np.int64)
        wanted = np.flatnonzero(shots.detectors.any(axis=1))
        for start in range(0, len(wanted), step):
            rows = wanted[start : start + step]
            results = decoder.decode_detailed_batch(shots.detectors[rows])
            correction[rows] = [result.decoding for result in results]
            iterations[rows] = [result.iterations for result in results]
        return Decoded(correction=correction, iterations=iterations)

    return decode
