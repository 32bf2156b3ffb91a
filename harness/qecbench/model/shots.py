"""What a decoder is given, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from numpy.typing import NDArray

from qecbench.model.matrices import Bits


@dataclass(frozen=True, eq=False)
class Shots:
    """A batch of shots. It never holds the true observables.

    Attributes:
        detectors: uint8 [shots, detectors], 0 or 1.
        erasures: uint8 [shots, faults], 1 where a fault is heralded as erased; None if the
            problem has no erasures.
    """

    detectors: Bits
    erasures: Bits | None = None

    def __len__(self) -> int:
        return len(self.detectors)


@dataclass(frozen=True, eq=False, kw_only=True)
class Decoded:
    """A decoder's answer to a batch: a correction, or else predicted observables.

    Attributes:
        correction: [shots, fault bits], 0 or 1. The harness checks it against the detectors.
        observables: [shots, observables], 0 or 1.
        converged: [shots], whether a valid correction was found. The harness takes this on trust
            only beside `observables`, where it has no correction to check.
        iterations: [shots], whole numbers.
        counts: the decoder's own counts by name, each [shots] of flags or whole numbers. Their
            sums appear in the results.
    """

    correction: NDArray[Any] | None = None
    observables: NDArray[Any] | None = None
    converged: NDArray[Any] | None = None
    iterations: NDArray[Any] | None = None
    counts: Mapping[str, NDArray[Any]] = field(default_factory=dict)


Decode: TypeAlias = Callable[[Shots], Decoded]
