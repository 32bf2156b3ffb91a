"""A fair benchmark for quantum error-correction decoders.

The names in `__all__` are the public interface. Every submodule is private unless the manual
says otherwise.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qecbench.errors import InputError, Interrupted, PluginWarning, Unsupported
from qecbench.hookspecs import Member, hookimpl
from qecbench.limits import check_size
from qecbench.plugins.parameters import parameter
from qecbench.results.bounds import erasure_bdd, erasure_capacity
from qecbench.text_files import decode_text, read_bytes

if TYPE_CHECKING:
    from qecbench.analysis.api import threshold
    from qecbench.analysis.findings import Threshold
    from qecbench.analysis.thresholds import fit_threshold
    from qecbench.checking.api import check_decoder
    from qecbench.claims.api import reproduce
    from qecbench.claims.verdicts import Verdict
    from qecbench.interop.standalone import CompiledDecoder
    from qecbench.interop.to_sinter import sinter_decoders
    from qecbench.memory.api import lifetime
    from qecbench.model.code import Code
    from qecbench.model.experiment import Experiment
    from qecbench.model.problem import Problem
    from qecbench.model.shots import Decode, Decoded, Shots
    from qecbench.model.views import View
    from qecbench.results.row import Row
    from qecbench.run.api import compare
    from qecbench.store.api import read_store
    from qecbench.strata.api import floor
    from qecbench.strata.findings import Floor

__all__ = [
    "Code",
    "CompiledDecoder",
    "Decode",
    "Decoded",
    "Experiment",
    "Floor",
    "InputError",
    "Interrupted",
    "Member",
    "PluginWarning",
    "Problem",
    "Row",
    "Shots",
    "Threshold",
    "Unsupported",
    "Verdict",
    "View",
    "check_decoder",
    "check_size",
    "compare",
    "decode_text",
    "erasure_bdd",
    "erasure_capacity",
    "fit_threshold",
    "floor",
    "hookimpl",
    "lifetime",
    "parameter",
    "read_bytes",
    "read_store",
    "reproduce",
    "sinter_decoders",
    "threshold",
]

# These load on first use, so that listing plugins does not wait for NumPy and SciPy.
_LAZY = {
    "Code": "model.code",
    "CompiledDecoder": "interop.standalone",
    "Decode": "model.shots",
    "Decoded": "model.shots",
    "Experiment": "model.experiment",
    "Floor": "strata.findings",
    "Problem": "model.problem",
    "Row": "results.row",
    "Shots": "model.shots",
    "Threshold": "analysis.findings",
    "Verdict": "claims.verdicts",
    "View": "model.views",
    "check_decoder": "checking.api",
    "compare": "run.api",
    "fit_threshold": "analysis.thresholds",
    "floor": "strata.api",
    "lifetime": "memory.api",
    "read_store": "store.api",
    "reproduce": "claims.api",
    "sinter_decoders": "interop.to_sinter",
    "threshold": "analysis.api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module 'qecbench' has no attribute {name!r}")
        return getattr(import_module(f"qecbench.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
