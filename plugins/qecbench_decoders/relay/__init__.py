"""Relay-BP, of Müller et al.

"Improved belief propagation is sufficient for real-time decoding of quantum memory".
"""

from qecbench import hookimpl
from qecbench_decoders.relay.decoders import Relay

__all__: list[str] = []


@hookimpl
def qecbench_decoders() -> list[type]:
    return [Relay]
