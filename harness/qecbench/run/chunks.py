"""The chunks of shots at a point: their sizes, and the random stream of each."""

import hashlib

import numpy as np

from qecbench.model.problem import Problem

FIRST_CHUNK = 256
LARGEST_CHUNK = 32_768
# Detectors and fault bits in one chunk, which bounds a worker's memory.
CHUNK_CELLS = 2**23


def largest_chunk(problem: Problem) -> int:
    fitting = CHUNK_CELLS // max(problem.num_bits + problem.num_detectors, 1)
    return min(max(1 << max(fitting.bit_length() - 1, 0), 32), LARGEST_CHUNK)


def chunk_size(index: int, largest: int) -> int:
    """256, 256, 512, 512, 1024 and so on, up to the point's largest."""
    return min(FIRST_CHUNK << min(index // 2, 32), largest)


def stream(seed: int, point: str, index: int) -> np.random.Generator:
    """The random numbers of one chunk, which depend on nothing else in the run."""
    digest = hashlib.sha256(f"{seed} {point} {index}".encode()).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "little")))
