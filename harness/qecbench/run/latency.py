"""Decoding one shot at a time, as a machine that must keep up with its qubits would."""

import gc
import math
import time
from collections import Counter
from typing import Any

import numpy as np

from qecbench.model.shots import Decode, Decoded, Shots
from qecbench.results.tally import LATENCY_STEP, Tally


def one_at_a_time(decode: Decode, shots: Shots) -> tuple[Any, Tally]:
    """The joined answers, and a tally of their times alone."""
    decode(_one(shots, 0))  # drawing the shots has emptied the caches
    answers, times = [], []
    collecting = gc.isenabled()
    gc.disable()  # a pause to collect the harness's garbage is not the decoder's
    cpu, wall = time.process_time(), time.perf_counter()
    try:
        for i in range(len(shots)):
            shot = _one(shots, i)
            start = time.perf_counter_ns()
            answer = decode(shot)
            times.append(max(time.perf_counter_ns() - start, 1))
            if not isinstance(answer, Decoded):
                return answer, Tally()
            answers.append(_joined([answer]))  # a decoder may reuse its buffers
    finally:
        if collecting:
            gc.enable()
    cores = (time.process_time() - cpu) / (time.perf_counter() - wall)
    seconds = 1e-9 * sum(times)
    return _joined(answers), Tally(
        seconds=seconds,
        cpu_seconds=seconds * cores,
        latencies=dict(Counter(int(math.log(ns, LATENCY_STEP)) for ns in times)),
        slowest=1e-9 * max(times),
    )


def _one(shots: Shots, i: int) -> Shots:
    erased = None if shots.erasures is None else shots.erasures[i : i + 1].copy()
    return Shots(shots.detectors[i : i + 1].copy(), erased)


def _joined(answers: list[Decoded]) -> Decoded:
    def join(parts: list[Any]) -> Any:
        return None if any(part is None for part in parts) else np.concatenate(parts)

    names = "correction", "observables", "converged", "iterations"
    return Decoded(
        **{name: join([getattr(answer, name) for answer in answers]) for name in names},
        counts={name: join([a.counts[name] for a in answers]) for name in answers[0].counts},
    )
