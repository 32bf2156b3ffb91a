"""BP with memory (Kuo and Lai, MBP). Plain BP is its case α = 1."""

from ..bp._types import Batch, Graph, Settings, Start, State, Work
from ..bp.loop import no_preparation, run
from ..bp.sum_product import sum_product
from ..bp.updates import stepped
from ..bp.wide import visit_wide


# pythran export mbp(ENGINE)
def mbp(
    graph: "Graph", start: "Start", state: "State", work: "Work", batch: "Batch",
    settings: "Settings",
) -> None:  # fmt: skip
    parts = (sum_product(), stepped(), no_preparation, visit_wide)
    run(parts, graph, start, state, work, batch, settings)
