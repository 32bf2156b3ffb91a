"""The error mechanisms of a stim detector error model, as arrays."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import stim
from scipy import sparse

from qecbench.model.matrices import Floats, Indices, Matrix, parity, selection, weights

_ERROR = re.compile(r"^error(?:\[[^\]]*\])?\((.*)$", re.MULTILINE)
# What the marks of a model's text become, so that NumPy can read all of it as numbers.
_START, _NEXT_PART, _OBSERVABLE = -1, -2, -3


@dataclass(frozen=True, eq=False)
class Mechanisms:
    """Independent flips, each the sum of one or more parts: what stands between stim's `^`.

    Attributes:
        chances: [mechanisms].
        parts: [parts, detectors + observables], what each part flips.
        owners: [parts], the mechanism of each, ascending.
        repeats: whether the text named a target twice in one part, which PyMatching misreads.
    """

    chances: Floats
    parts: Matrix
    owners: Indices
    num_detectors: int
    repeats: bool = False

    @classmethod
    def read(cls, dem: stim.DetectorErrorModel) -> Self:
        """Through the text, which holds every digit: stim's objects take ten times as long."""
        text = "".join(f" {_START} {line}" for line in _ERROR.findall(str(dem.flattened())))
        for old, new in ((")", ""), ("D", ""), ("^", _NEXT_PART), ("L", f"{_OBSERVABLE} ")):
            text = text.replace(old, str(new))
        numbers = np.fromstring(text, sep=" ") if text else np.zeros(0)
        before = np.roll(numbers, 1)
        opens = (numbers == _START) | (numbers == _NEXT_PART)
        targets = np.flatnonzero((numbers >= 0) & (before != _START))
        rows = np.cumsum(opens, dtype=np.int32)[targets] - 1
        columns = numbers[targets] + dem.num_detectors * (before[targets] == _OBSERVABLE)
        shape = np.count_nonzero(opens), dem.num_detectors + dem.num_observables
        ones = np.ones(len(rows), np.uint8)
        parts = parity(sparse.coo_array((ones, (rows, columns.astype(np.int32))), shape))
        owners = np.cumsum(numbers[opens] == _START) - 1
        return cls(
            numbers[before == _START], parts, owners, dem.num_detectors, parts.nnz < len(rows)
        )

    @cached_property
    def members(self) -> Matrix:
        """[mechanisms, parts]: the parts of each."""
        return selection(self.owners, len(self.chances)).T.tocsr()

    @cached_property
    def effects(self) -> Matrix:
        """[mechanisms, detectors + observables]: what each flips in all."""
        whole = len(self.owners) == len(self.chances)
        return self.parts if whole else parity(self.members @ self.parts)

    @cached_property
    def degrees(self) -> Indices:
        """[parts]: the number of detectors that each flips."""
        return weights(self.parts[:, : self.num_detectors])

    @property
    def suits_matching(self) -> bool:
        """Whether PyMatching reads the model's text as it is meant."""
        shared = weights(self.members)[self.owners] > 1
        return not self.repeats and not (shared & (self.degrees == 0)).any()

    def cut(self, chances: Floats, detectors: Indices, observables: Indices) -> "Mechanisms":
        """With other chances, as seen by some of the detectors and observables."""
        kept = np.flatnonzero(chances[self.owners] > 0)
        parts = self.parts[kept][:, np.concatenate([detectors, self.num_detectors + observables])]
        parts.sort_indices()
        left = np.flatnonzero(weights(parts))
        mechanisms, owners = np.unique(self.owners[kept[left]], return_inverse=True)
        return Mechanisms(chances[mechanisms], parts[left], owners, len(detectors))

    def dem(self) -> stim.DetectorErrorModel:
        detectors, observables = self.num_detectors, self.parts.shape[1] - self.num_detectors
        names = [f"D{d}" for d in range(detectors)] + [f"L{o}" for o in range(observables)]
        targets, starts = self.parts.indices.tolist(), self.parts.indptr.tolist()
        firsts, degrees = self.members.indptr.tolist(), self.degrees.tolist()
        lines = []
        # Likeliest first: of two parallel edges, PyMatching keeps the observables of the first.
        for i in np.argsort(-self.chances, kind="stable").tolist():
            # Matching refuses a part with no detectors, so it joins the one before it.
            parts: list[set[int]] = []
            for part in sorted(range(firsts[i], firsts[i + 1]), key=lambda j: not degrees[j]):
                if degrees[part] or not parts:
                    parts.append(set())
                parts[-1] ^= set(targets[starts[part] : starts[part + 1]])
            text = " ^ ".join(" ".join(names[t] for t in sorted(part)) for part in parts if part)
            if text:
                lines.append(f"error({float(self.chances[i])!r}) {text}")
        if detectors:
            lines.append(f"detector D{detectors - 1}")
        if observables:
            lines.append(f"logical_observable L{observables - 1}")
        return stim.DetectorErrorModel("\n".join(lines))
