"""ldpc's decoders, kept away from the inputs that crash them."""

from typing import Any

import ldpc
import ldpc.mod2
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qecbench import Decode, Decoded, Problem, Shots, Unsupported

# ldpc does not check priors, and a rate of 0 or 1 gives it infinite messages.
SURE = 1e-15
# Not quite a half: ldpc takes an LLR of exactly 0 for a 1 in some places and a 0 in others.
ERASED = 0.4975


def compile_ldpc(
    problem: Problem, kind: str, order: int, options: dict[str, Any], memory: float
) -> Decode:
    """`kind` is "bp", "osd" or "lsd". `memory` is the most GB for one table of OSD's candidates."""

    def compile_part(part: Problem) -> Decode:
        table = max(part.num_bits - part.num_detectors, 0) ** 2 / 1e9
        if order and table > memory:
            raise Unsupported(
                f"ldpc's combination sweep needs {table:.3g} GB here, over memory={memory:g}: "
                "raise that, or use order=0"
            )
        return _Part(part, kind, order, options)

    return problem.binary.compile_parts(compile_part)


def even_sets(matrix: Any) -> Any:
    """[sets, detectors]: a basis of the sets whose parity is even in every possible syndrome.

    A column of two ones puts both detectors in a set or neither. Joining those first leaves about
    one round of a circuit to the elimination, whose cost is cubic.
    """
    edges = matrix[:, np.flatnonzero(matrix.getnnz(axis=0) == 2)].astype(np.int64)
    _, labels = connected_components(edges @ edges.T, directed=False)
    members = sparse.csr_matrix((np.ones(len(labels), np.uint8), (labels, np.arange(len(labels)))))
    joined = members @ matrix
    joined.data &= 1
    joined.eliminate_zeros()
    return ldpc.mod2.nullspace(joined.T.tocsr(), method="dense") @ members


class _Part:
    def __init__(self, part: Problem, kind: str, order: int, options: dict[str, Any]) -> None:
        self._matrix = sparse.csr_matrix(part.detector_matrix)  # ldpc refuses a csr_array
        self._rates = part.bit_rates.clip(SURE, 1 - SURE)
        self._options = options | {"error_channel": self._rates.tolist()}
        self._even_sets = None
        if kind == "bp":
            self._decoder = ldpc.BpDecoder(
                self._matrix, input_vector_type="syndrome", **self._options
            )
            return
        if order > part.num_bits - part.num_detectors:  # above columns − rank it corrupts memory
            order = min(order, part.num_bits - ldpc.mod2.rank(self._matrix, method="dense"))
        method = f"{kind}_cs" if order else f"{kind}_0"
        post = {f"{kind}_method": method, f"{kind}_order": order}
        build = ldpc.BpOsdDecoder if kind == "osd" else ldpc.BpLsdDecoder
        self._decoder = build(self._matrix, **post, **self._options)
        if kind == "lsd":  # it can hang on a syndrome that no error explains
            self._even_sets = even_sets(self._matrix)

    def __call__(self, shots: Shots) -> Decoded:
        correction = np.zeros((len(shots), self._matrix.shape[1]), np.uint8)
        iterations = np.zeros(len(shots), np.int64)
        # Empty syndromes are skipped: for those, `iter` is left over from the shot before.
        wanted = shots.detectors.any(axis=1)
        if self._even_sets is not None:
            wanted &= ~((self._even_sets @ shots.detectors.T) % 2).any(axis=0)
        decoder = self._decoder
        for shot in np.flatnonzero(wanted).tolist():
            if shots.erasures is not None:
                rates = np.where(shots.erasures[shot], ERASED, self._rates)
                decoder.update_channel_probs(rates.tolist())
            correction[shot] = decoder.decode(shots.detectors[shot])
            iterations[shot] = decoder.iter
        return Decoded(correction=correction, iterations=iterations)
