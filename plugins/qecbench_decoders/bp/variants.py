"""Choosing the build of the kernels that suits this CPU."""

import importlib
import importlib.util
import os
from functools import cache
from types import ModuleType

from qecbench import InputError

OVERRIDE = "QECBENCH_KERNELS"


@cache
def available() -> tuple[str, ...]:
    """The variants that were built and that this CPU can run, fastest first."""
    try:
        # NumPy has no public way to ask. Without this one, the baseline still runs.
        features = importlib.import_module("numpy._core._multiarray_umath").__cpu_features__
    except (ImportError, AttributeError):
        features = {}
    # Not every NumPy knows X86_V3; every CPU with these three has the rest of that level.
    capable = features.get("X86_V3", all(features.get(f) for f in ("AVX2", "FMA3", "F16C")))
    built = importlib.util.find_spec("qecbench_decoders.bp._mbp_kernel_avx2") is not None
    return ("avx2", "baseline") if capable and built else ("baseline",)


def chosen() -> str:
    variant = os.environ.get(OVERRIDE, "").lower() or available()[0]
    if variant not in available():
        raise InputError(f"{OVERRIDE} is {variant!r}; this machine has {', '.join(available())}")
    return variant


def load_kernel(package: str, name: str) -> ModuleType:
    """The compiled form of `package/name.py`."""
    return importlib.import_module(f"qecbench_decoders.{package}._{name}_{chosen()}")
