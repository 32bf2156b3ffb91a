"""The one thing that every decoder sees, whatever the noise."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qecbench.errors import InputError
from qecbench.model.code import Code, swap_halves
from qecbench.model.matrices import Floats, Indices, Matrix, binary_matrix

if TYPE_CHECKING:
    import stim

    from qecbench.model.consolidation import Reduction
    from qecbench.model.origins import Origin
    from qecbench.model.views import View

MAX_WIDTH = 4


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Problem:
    """Independent faults of 1 to 4 bits, and the detectors and observables that their bits flip.

    The bits of fault 0 come first, then those of fault 1, and so on. A fault's *outcome* is its
    bits read as a number, the first bit lowest. A qubit's bits are (x, z), so its outcomes are
    I, X, Z, Y in that order.

    Attributes:
        widths: [faults], the number of bits of each.
        priors: [faults, 2 ** max(widths)], the chance of each outcome when the fault is not
            erased. A narrower fault's row ends in zeros.
        detector_matrix: [detectors, bits], a SciPy `csr_array` of uint8.
        observable_matrix: [observables, bits], likewise.
        erasure_rates: [faults], the chance of being heralded as erased, which makes all outcomes
            equally likely; or None.
        n, distance, family: those of the code, where known.
        detector_rounds: [detectors], the round of each, from 0; or None.
        detector_bases: [detectors], the basis of each, a number from 0; or None.

    A problem from stim keeps stim's error mechanisms for its views, and so does its `cut`. A copy
    by `dataclasses.replace` does not: its views come from its own priors and matrices.
    """

    widths: Indices
    priors: Floats
    detector_matrix: Matrix
    observable_matrix: Matrix
    erasure_rates: Floats | None = None
    n: int | None = None
    distance: int | None = None
    family: str | None = None
    detector_rounds: Indices | None = None
    detector_bases: Indices | None = None
    _origin: Origin | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        widths = np.array(self.widths)
        if widths.ndim != 1 or not np.isin(widths, range(1, MAX_WIDTH + 1)).all():
            raise InputError(f"widths must list whole numbers from 1 to {MAX_WIDTH}")
        self._set("widths", widths.astype(np.intp))
        outcomes = 2 ** int(self.widths.max(initial=1))
        self._set("priors", _chances(self.priors, "priors", (len(widths), outcomes)))
        possible = np.arange(outcomes) < 2 ** self.widths[:, None]
        if self.priors[~possible].any() or not np.allclose(self.priors.sum(axis=1), 1, atol=1e-9):
            raise InputError("each fault's priors must sum to 1 over its 2**width outcomes")
        if self.erasure_rates is not None:
            self._set("erasure_rates", _chances(self.erasure_rates, "erasure_rates", widths.shape))
        for name in ("detector_matrix", "observable_matrix"):
            matrix = binary_matrix(getattr(self, name), name)
            if matrix.shape[1] != self.num_bits:
                raise InputError(f"{name} has {matrix.shape[1]} columns for {self.num_bits} bits")
            self._set(name, matrix)
        for name in ("detector_rounds", "detector_bases"):
            if getattr(self, name) is not None:
                self._set(name, _labels(getattr(self, name), name, self.num_detectors))

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    @classmethod
    def from_code(cls, code: Code, px: Any, py: Any, pz: Any, *, erasure_rates: Any = None) -> Self:
        """Code-capacity noise: each qubit suffers X, Y or Z, and the checks are perfect.

        Each rate is one number, or one for each qubit. The observables are all 2k logicals.
        """
        x, y, z = (np.broadcast_to(np.asarray(rate, float), code.n) for rate in (px, py, pz))
        interleaved = np.arange(2 * code.n).reshape(2, -1).T.ravel()
        return cls(
            widths=np.full(code.n, 2),
            priors=np.stack([np.maximum(1 - (x + y + z), 0), x, z, y], axis=1),
            detector_matrix=swap_halves(code.checks)[:, interleaved],
            observable_matrix=swap_halves(code.logicals)[:, interleaved],
            erasure_rates=None if erasure_rates is None else np.broadcast_to(erasure_rates, code.n),
            n=code.n,
            distance=code.distance,
            family=code.family,
        )

    @classmethod
    def from_check_matrix(cls, checks: Any, rates: Any, observables: Any = None) -> Self:
        """One-bit faults: column j of `checks` and `observables` flips with chance `rates[j]`."""
        matrix = binary_matrix(checks, "the check matrix")
        bits = matrix.shape[1]
        chances = _chances(np.full(bits, rates) if np.ndim(rates) == 0 else rates, "rates", (bits,))
        return cls(
            widths=np.ones(bits, np.intp),
            priors=np.stack([1 - chances, chances], axis=1),
            detector_matrix=matrix,
            observable_matrix=np.zeros((0, bits)) if observables is None else observables,
        )

    @staticmethod
    def from_circuit(circuit: stim.Circuit, **about: Any) -> Problem:
        """A fault for each place of noise, kept whole, in the circuit's order.

        A flip has 1 bit, a qubit 2, and a pair of qubits 4: (x, z) of the first, then of the
        second. A circuit with heralded noise or `ELSE_CORRELATED_ERROR` has the faults of stim's
        model instead. `about` gives optional attributes; rounds and bases are otherwise inferred.
        """
        from qecbench.model.from_stim import circuit_problem

        return circuit_problem(circuit, about)[0]

    @staticmethod
    def from_dem(dem: stim.DetectorErrorModel, **about: Any) -> Problem:
        """A one-bit fault for each distinct error of a detector error model."""
        from qecbench.model.from_stim import model_problem

        return model_problem(dem, about)

    def cut(self, detectors: Any, faults: Any = None, observables: Any = None) -> Problem:
        """The problem of some faults, as some detectors and observables see them.

        Each is given as indices or a mask, or None for all. Its bits are `bits_of(faults)`.
        """
        from qecbench.model.cuts import cut

        return cut(self, detectors, faults, observables)

    def bits_of(self, faults: Any) -> Indices:
        """The bits of these faults, one fault after another."""
        widths = self.widths[faults]
        shifts = self.bit_starts[:-1][faults] - (np.cumsum(widths) - widths)
        bits: Indices = np.repeat(shifts, widths) + np.arange(widths.sum())
        return bits

    @property
    def num_faults(self) -> int:
        return len(self.widths)

    @property
    def num_bits(self) -> int:
        return int(self.bit_starts[-1])

    @property
    def num_detectors(self) -> int:
        return int(self.detector_matrix.shape[0])

    @property
    def num_observables(self) -> int:
        return int(self.observable_matrix.shape[0])

    @cached_property
    def bit_starts(self) -> Indices:
        """[faults + 1]: fault f has the bits from `bit_starts[f]` up to `bit_starts[f + 1]`."""
        return np.concatenate([[0], np.cumsum(self.widths)]).astype(np.intp)

    @cached_property
    def bit_faults(self) -> Indices:
        """[bits]: the fault that each bit belongs to."""
        return np.repeat(np.arange(self.num_faults), self.widths)

    @cached_property
    def bit_rates(self) -> Floats:
        """[bits]: the chance that each bit is 1 when its fault is not erased."""
        place = np.arange(self.num_bits) - self.bit_starts[self.bit_faults]
        is_set = (np.arange(self.priors.shape[1]) >> place[:, None]) & 1
        rates: Floats = np.minimum((self.priors[self.bit_faults] * is_set).sum(axis=1), 1)
        return rates

    @cached_property
    def binary(self) -> View:
        """The faults' bits as if they were independent, with equal columns merged.

        For a problem from stim, its error mechanisms.
        """
        from qecbench.model.views import binary_view

        return binary_view(self)

    @cached_property
    def graphlike(self) -> View:
        """The binary view as a simple graph. Raises `Unsupported` if there is no such view.

        For a problem from stim, the edges are the parts that stim decomposes its errors into.
        """
        from qecbench.model.views import graphlike_view

        return graphlike_view(self)

    @cached_property
    def quaternary(self) -> View:
        """Faults of at most 2 bits, merged and consolidated: `simplified(2)`."""
        return self.simplified(2)

    def simplified(self, widest: int = 4, reduction: Reduction = "consolidate") -> View:
        """Fewer and narrower faults, after Kuo and Lai's "Fault-tolerant belief propagation".

        With `widest=2`, each qubit of a gate gets a fault of its own. `"merge"` joins the faults
        that have the same effects, which is exact. `"consolidate"` also cuts apart those that
        share only some, and joins the pieces. Faults that can be erased are never joined.
        """
        from qecbench.model.consolidation import simplified_view

        return simplified_view(self, widest, reduction)

    @cached_property
    def dem(self) -> stim.DetectorErrorModel:
        """A stim model of the faults that are not erased, with `^` between a fault's bits.

        For a problem from stim, stim's own model: decomposed, if stim can decompose it.
        """
        from qecbench.model.dem import detector_error_model

        return detector_error_model(self) if self._origin is None else self._origin.dem()

    def __repr__(self) -> str:
        sizes = f"{self.num_detectors} detectors, {self.num_observables} observables"
        return f"<Problem of {self.num_faults} faults, {sizes}>"


def _labels(given: Any, what: str, size: int) -> Indices:
    values = np.array(given)
    if values.shape != (size,) or (size and (values.dtype.kind not in "biu" or values.min() < 0)):
        raise InputError(f"{what} must hold a whole number, from 0, for each of {size} detectors")
    return values.astype(np.intp)


def _chances(given: Any, what: str, shape: tuple[int, ...]) -> Floats:
    values = np.array(given, float)
    if values.shape != shape:
        raise InputError(f"{what} must have shape {shape}, not {values.shape}")
    if not ((values >= 0) & (values <= 1)).all():
        raise InputError(f"{what} must be probabilities, from 0 to 1")
    return values
