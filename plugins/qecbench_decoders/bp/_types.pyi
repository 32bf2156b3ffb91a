from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# A scalar of 16 or 32 bits. NumPy's stubs widen these in arithmetic, where Pythran does not.
Real: TypeAlias = Any
F32: TypeAlias = NDArray[np.float32]
F64: TypeAlias = NDArray[np.float64]
I16: TypeAlias = NDArray[np.int16]
I32: TypeAlias = NDArray[np.int32]
I64: TypeAlias = NDArray[np.int64]
U8: TypeAlias = NDArray[np.uint8]
U32: TypeAlias = NDArray[np.uint32]
U64: TypeAlias = NDArray[np.uint64]

# The tuples of layout.py
Graph: TypeAlias = tuple[U32, ...]
State: TypeAlias = tuple[tuple[F32, ...], tuple[U32, ...]]
Rule: TypeAlias = tuple[Any, ...]
Start: TypeAlias = tuple[Any, ...]
Work: TypeAlias = tuple[Any, ...]
Batch: TypeAlias = tuple[Any, ...]
Settings: TypeAlias = tuple[Any, ...]
Plan: TypeAlias = tuple[I64, ...]

# The state of the relay kernel
Buffers: TypeAlias = tuple[I16, ...]

Steps: TypeAlias = tuple[Callable[..., Any], ...]
Update: TypeAlias = tuple[Callable[..., Real], Callable[..., Real]]
Visit: TypeAlias = Callable[[Rule, Update, Graph, State, int, Real, Work, int], None]
Prepare: TypeAlias = Callable[[Graph, State, Start, F32, Work, int], None]
Parts: TypeAlias = tuple[Rule, Update, Prepare, Visit]
