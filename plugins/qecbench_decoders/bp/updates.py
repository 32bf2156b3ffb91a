"""The parts of update rules that several papers share. `faults.py` describes their arguments."""

from ..bp._types import Real, Update


def no_memory(
    _belief: "Real", _prior: "Real", _total: "Real", memory: "Real", _alpha: "Real",
    _age: "Real", _parameter: "Real",
) -> "Real":  # fmt: skip
    return memory


def stepped_belief(
    _belief: "Real", prior: "Real", total: "Real", _memory: "Real", step: "Real", _age: "Real",
    _parameter: "Real",
) -> "Real":  # fmt: skip
    return prior + step * total


def stepped() -> "Update":
    """MBP's Q = Π + (1/α) ΣΔ. The lane's step parameter is 1/α."""
    return (stepped_belief, no_memory)
