"""Tesseract, one shot at a time: its batch call does not say which searches gave up."""

from typing import Any

import numpy as np
import stim
from scipy import sparse
from tesseract_decoder import tesseract, utils

from qecbench import Decode, Decoded, Problem, Shots, Unsupported


def compile_tesseract(problem: Problem, settings: Any) -> Decode:
    """It is given the whole model, with the errors such as Y that join the two bases."""
    if (problem.priors[:, 1:] > 0.5).any():
        raise Unsupported("its search takes no error rate above 0.5")
    if problem.num_observables:
        return _predictor(problem, settings)
    return problem.binary.compile_parts(lambda part: _corrector(part, settings))


def _predictor(problem: Problem, settings: Any) -> Decode:
    decoder = _decoder(problem.dem, settings)

    def decode(shots: Shots) -> Decoded:
        observables = np.zeros((len(shots), problem.num_observables), np.uint8)
        converged = np.ones(len(shots), np.bool_)
        detectors = shots.detectors.astype(np.bool_)
        for shot in np.flatnonzero(detectors.any(axis=1)).tolist():
            observables[shot] = decoder.decode(detectors[shot])
            converged[shot] = not decoder.low_confidence_flag
        return Decoded(observables=observables, converged=converged)

    return decode


def _corrector(part: Problem, settings: Any) -> Decode:
    """Where there are no observables to predict, as in a window."""
    columns = sparse.csc_array(part.detector_matrix)
    flips = np.split(columns.indices, columns.indptr[1:-1])
    lines = (
        f"error({rate!r}) {' '.join(f'D{d}' for d in detectors)}"
        for rate, detectors in zip(part.bit_rates.tolist(), flips, strict=True)
    )
    decoder = _decoder(stim.DetectorErrorModel("\n".join(lines)), settings)

    def decode(shots: Shots) -> Decoded:
        correction = np.zeros((len(shots), part.num_bits), np.uint8)
        for shot in np.flatnonzero(shots.detectors.any(axis=1)).tolist():
            correction[shot, decoder.decode_to_errors(shots.detectors[shot].astype(np.bool_))] = 1
        return Decoded(correction=correction)

    return decode


def _decoder(dem: stim.DetectorErrorModel, settings: Any) -> Any:
    orders = utils.build_det_orders(dem, settings.orders, seed=0)
    if not settings.climbing:  # the library's orders repeat, and so would its searches
        orders = list(dict.fromkeys(map(tuple, orders)))
    config = tesseract.TesseractConfig(
        dem=dem,
        det_beam=settings.beam,
        beam_climbing=settings.climbing,
        pqlimit=settings.queue,
        det_orders=orders,
        no_revisit_dets=True,
    )
    return config.compile_decoder()
