"""Placeholders for the kernels' annotations. Pythran cannot import `typing`: see `_types.pyi`."""

Real = None
F32 = None
F64 = None
I16 = None
I32 = None
I64 = None
U8 = None
U32 = None
U64 = None
Graph = None
State = None
Rule = None
Start = None
Work = None
Batch = None
Settings = None
Buffers = None
Plan = None
Visit = None
Steps = None
Update = None
Parts = None
