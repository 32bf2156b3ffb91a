"""The engine's Python side: it owns the buffers, and checks all that a kernel takes on trust."""

from typing import Any, Literal

import numpy as np

from qecbench import Decode, Decoded, Problem, Shots
from qecbench_decoders.bp import layout, wide
from qecbench_decoders.bp._types import F32, U32
from qecbench_decoders.bp.batch import Batch, aligned_rows
from qecbench_decoders.bp.osd import WithOsd
from qecbench_decoders.bp.recipe import MBP, Recipe
from qecbench_decoders.bp.rows import LLR_MAX
from qecbench_decoders.bp.tanner import Tanner
from qecbench_decoders.bp.variants import load_kernel

LANES = 32  # also in signature.txt: a row length known to the compiler simplifies every address
# Under erasures no message is weaker than this, so that BP still moves inside a stopping set
# (the `soft` function of Kuo and Ouyang, equation 15).
LLR_MIN = 0.01


class Engine:
    """A compiled decoder. It keeps its buffers between calls, so it serves one thread."""

    def __init__(self, problem: Problem, recipe: Recipe) -> None:
        package, module, function = recipe.kernel
        self._kernel = getattr(load_kernel(package, module), function)
        self._problem = problem
        tanner = Tanner(problem)
        erasures = problem.erasure_rates is not None
        weakest = LLR_MIN if erasures else 0

        def encoded(llrs: Any) -> F32:
            size = np.clip(np.abs(llrs), weakest, LLR_MAX)
            magnitude = size if recipe.min_sum else 2 / (1 + np.exp(size))
            return np.array(np.where(llrs < 0, -magnitude, magnitude), np.float32)

        priors = tanner.prior_llrs().astype(np.float32)
        undecided = encoded(np.zeros(1))[0]
        messages = encoded(tanner.first_messages())
        erased_only = _visits_erased_only(problem, recipe)
        if erased_only:
            messages[:] = 0
        self._graph = tanner.arrays()
        self._start = priors, messages, undecided, erasures or recipe.changes_priors
        self._state = _state(tanner, recipe, priors)
        sizes = *[LANES] * 5, LANES * len(recipe.alphas), 1
        self._plan = tuple(np.zeros(size, np.int64) for size in sizes)
        scratch = _rows(wide.ROWS)
        scratch[layout.WEAKEST] = undecided
        self._work = (
            scratch,
            _rows(int(tanner.check_weights.max(initial=0)) + 1),
            np.uint32(1) << np.arange(LANES, dtype=np.uint32),
            np.arange(problem.num_faults + 1, dtype=np.uint32),
            self._plan,
        )
        self._settings: list[Any] = [
            np.array(recipe.alphas, np.float32),
            np.array(recipe.parameters, np.float32),
            int(recipe.iterations),
            recipe.schedule != "parallel",
            bool((problem.priors[:, 0] >= 0.5).all()),  # then BP answers silence with silence
            erased_only,
            undecided,
            np.full(problem.num_faults, recipe.parameters[0], np.float32),
            np.array([0, problem.num_faults], np.uint32),
            np.zeros(1, np.uint32),
        ]
        self._no_beliefs = np.zeros((0, tanner.num_outcomes), np.float32)

    def __call__(self, shots: Shots) -> Decoded:
        batch = Batch.of(self._problem, shots)
        self.propagate(batch, self._no_beliefs)
        return batch.decoded()

    def retune(self, iterations: int, fault_parameters: F32) -> None:
        """Change the cap, and give the update rule a parameter of its own at each fault."""
        self._settings[layout.CAP] = int(iterations)
        self._settings[layout.FAULT_PARAMETERS][:] = fault_parameters

    def propagate(self, batch: Batch, posteriors: F32, resume: bool = False) -> None:
        """Fill in a batch, and a row of `posteriors` for each shot that takes an iteration.

        `posteriors` may have no rows. With `resume`, it holds the beliefs to start from.
        """
        self._run(batch, posteriors if resume else self._no_beliefs, posteriors)

    def _run(self, batch: Batch, resumed: F32, posteriors: F32) -> None:
        self._state[1][layout.ERASED][:] = 0
        self._plan[layout.SLOT][:] = layout.IDLE
        self._plan[layout.WAITING][:] = 0
        arrays = self._graph, self._start, self._state, self._work
        self._kernel(*arrays, (*batch, resumed, posteriors), tuple(self._settings))

    def decoder(self, osd: int | Literal["off"]) -> Decode:
        return self if osd == "off" else WithOsd(self._problem, self.propagate, osd)


def _visits_erased_only(problem: Problem, recipe: Recipe) -> bool:
    """Under pure erasures the other faults are certain, and serial MBP keeps nothing for them."""
    pure = problem.erasure_rates is not None and not problem.priors[:, 1:].any()
    return pure and recipe.kernel == MBP and recipe.schedule != "parallel"


def _rows(count: int) -> F32:
    return aligned_rows(count, LANES, np.float32)


def _state(tanner: Tanner, recipe: Recipe, priors: F32) -> tuple[tuple[F32, ...], tuple[U32, ...]]:
    problem, outcomes = tanner.problem, tanner.num_outcomes
    checks = problem.num_detectors
    rows = (
        _rows(len(tanner.edge_checks) + 1),
        _rows(outcomes),
        _rows(outcomes),
        _rows(outcomes if recipe.memory else 1),
        _rows(checks if recipe.gains else 1),
        _rows(1 if recipe.schedule == "parallel" else checks),
        _rows(3),
    )
    # Idle lanes compute too, so they start from harmless numbers.
    rows[layout.EDGES][:] = 1
    rows[layout.EDGES][-1] = 0 if recipe.min_sum else 1
    rows[layout.PRIORS][:] = priors[:, None]
    rows[layout.GAINS][:] = 1
    sizes = checks, checks, problem.num_bits, problem.num_faults, problem.num_bits
    return rows, tuple(np.zeros(size, np.uint32) for size in sizes)
