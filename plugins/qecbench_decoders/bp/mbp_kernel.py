"""BP with memory (Kuo and Lai, MBP). Plain BP is its case α = 1."""

from ..bp._types import Batch, Graph, Real, Settings, Start, State, Work
from ..bp.loop import no_preparation, run
from ..bp.sum_product import sum_product
from ..bp.updates import no_memory
from ..bp.wide import visit_wide


def remembering_belief(
    belief: "Real", prior: "Real", total: "Real", _memory: "Real", step: "Real", _age: "Real",
    gamma: "Real",
) -> "Real":  # fmt: skip
    """Q = Π + (1/α) ΣΔ. γ is 0 but for relay4, whose prior is (1 − γ) Π + γ Q, as in Relay-BP."""
    return prior + gamma * (belief - prior) + step * total


# pythran export mbp(ENGINE)
def mbp(
    graph: "Graph", start: "Start", state: "State", work: "Work", batch: "Batch",
    settings: "Settings",
) -> None:  # fmt: skip
    parts = (sum_product(), (remembering_belief, no_memory), no_preparation, visit_wide)
    run(parts, graph, start, state, work, batch, settings)
