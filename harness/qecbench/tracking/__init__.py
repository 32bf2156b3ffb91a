"""Tracking decoders across commits: an asv suite, a regression gate and an offline dashboard.

`asv_suite` is public, and so is `python -m qecbench.tracking`. See `docs/tracking.md`.
"""

from qecbench.tracking.suite import asv_suite

__all__ = ["asv_suite"]
