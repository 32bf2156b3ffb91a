"""The fault-tolerant belief propagation of Kuo and Lai."""

from qecbench import hookimpl
from qecbench_decoders.ftbp.decoders import Ftbp4, Ftbp16

__all__: list[str] = []


@hookimpl
def qecbench_decoders() -> list[type]:
    return [Ftbp16, Ftbp4]


@hookimpl
def qecbench_claims() -> list[object]:
    from qecbench_decoders.ftbp.claims import PAPER

    return [PAPER]
