"""`qecbench.read_store`."""

import os

from qecbench.analysis.paired import annotate
from qecbench.results.row import Row
from qecbench.store.reading import open_results


def read_store(path: str | os.PathLike[str], *, baseline: str | None = None) -> list[Row]:
    """The rows of a store, as `bench show` gives them. Raises `InputError`."""
    return annotate(open_results(path), baseline)
