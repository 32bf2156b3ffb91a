"""relay4: the shots of a block go through each leg together, and leave once they are settled."""

import numpy as np

from qecbench import Decoded, Problem, Shots
from qecbench_decoders.bp._types import F32, I64
from qecbench_decoders.bp.batch import Batch
from qecbench_decoders.bp.engine import Engine
from qecbench_decoders.bp.osd import Osd, blocks
from qecbench_decoders.bp.recipe import MBP, Recipe
from qecbench_decoders.relay.pool import Pools
from qecbench_decoders.relay.relay4 import Relay4


class Legs:
    """A compiled decoder. It keeps its buffers between calls, so it serves one thread."""

    def __init__(self, problem: Problem, settings: Relay4) -> None:
        self._problem, self._settings = problem, settings
        self._solutions = settings.solutions_for(problem)
        self._iterations = settings.iterations_for(problem)
        recipe = Recipe(
            kernel=MBP, iterations=self._iterations, schedule="serial", alphas=[settings.step]
        )
        self._engine = Engine(problem, recipe)
        self._osd = None if settings.osd == "off" else Osd(problem, settings.osd, greedy=True)
        self._pools = Pools(problem)

    def __call__(self, shots: Shots) -> Decoded:
        batch = Batch.of(self._problem, shots)
        legs = np.zeros(len(shots), np.int64)
        for rows, beliefs in blocks(self._problem, len(shots)):
            legs[rows] = self._decode(batch.part(rows), beliefs)
        return batch.decoded(counts={"legs": legs})

    def _decode(self, batch: Batch, beliefs: F32) -> I64:
        """Fill in a batch, and return the legs that each shot took."""
        shots = np.arange(len(beliefs))
        legs = np.zeros_like(shots)
        self._pools.clear(len(shots))
        for leg in range(self._settings.legs + 1):
            found = Batch.of(self._problem, _take(batch, shots))
            self._engine.retune(
                self._iterations, gammas(self._settings, leg, self._problem.num_faults)
            )
            self._engine.propagate(found, beliefs, resume=leg > 0)
            going = found.iterations > 0  # an empty syndrome takes none
            legs[shots] += going
            if self._osd:
                self._osd.solve(found, beliefs)
                going &= found.converged == 1  # where OSD finds no solution, there is none
            going &= self._pools.absorb(shots, found) < self._solutions
            batch.correction[shots], batch.converged[shots] = found.correction, found.converged
            batch.iterations[shots] += found.iterations
            if not going.all():
                shots, beliefs = shots[going], np.compress(going, beliefs, axis=0)
            if not len(shots):
                break
        return legs


def gammas(settings: Relay4, leg: int, faults: int) -> F32:
    """They depend on the leg alone, so an answer depends on nothing but its shot."""
    if leg == 0:
        return np.full(faults, settings.gamma, np.float32)
    drawn = np.random.default_rng(leg).uniform(settings.gamma_min, settings.gamma_max, faults)
    return drawn.astype(np.float32)


def _take(batch: Batch, rows: I64) -> Shots:
    return Shots(batch.detectors[rows], batch.erasures[rows] if len(batch.erasures) else None)
