"""Other people's decoders, as thin adapters at their best ordinary settings."""

from qecbench import hookimpl
from qecbench_decoders.baselines.decoders import BpLsd, BpOsd, LdpcBp, Mwpm
from qecbench_decoders.baselines.peers import installed

__all__: list[str] = []


@hookimpl
def qecbench_decoders() -> list[type]:
    return [Mwpm, BpOsd, BpLsd, LdpcBp, *installed()]
