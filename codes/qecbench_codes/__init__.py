"""The built-in code families. Each imports its constructions only when it is built."""

from qecbench import hookimpl
from qecbench_codes.planar import Planar
from qecbench_codes.surface import Surface
from qecbench_codes.toric import Toric
from qecbench_codes.xzzx import Xzzx

__all__: list[str] = []


@hookimpl
def qecbench_codes() -> list[type]:
    return [Toric, Planar, Surface, Xzzx]
