"""The stated limits on input, and on a run for which none are given."""

from qecbench.errors import InputError

MAX_QUBITS = 50_000
MAX_CHECKS = 200_000
# Specs or rates that one word may expand to.
MAX_SWEEP = 10_000
MAX_WORKERS = 1024
MAX_FILE_BYTES = 2**28

# With neither a shot count nor an error count, a result stops at the first of these.
DEFAULT_SHOTS = 20_000
DEFAULT_ERRORS = 200
# With an error count alone, it stops here at the latest.
SHOT_CAP = 10_000_000
# With no shot count, a result also stops after this much decoding.
DEFAULT_SECONDS = 60
# A decoder that gives no answer to one batch for this many seconds has hung.
DEFAULT_TIMEOUT = 3600


def check_size(qubits: int, checks: int = 0) -> None:
    """Refuse a code that is too large. Call it before building or reading the code's matrices."""
    if qubits > MAX_QUBITS:
        raise InputError(f"{qubits:,} qubits is over the limit of {MAX_QUBITS:,}")
    if checks > MAX_CHECKS:
        raise InputError(f"{checks:,} checks is over the limit of {MAX_CHECKS:,}")
