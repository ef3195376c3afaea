"""The default method: a box search, then a fit of each region. docs/hybrid.md explains it."""

from boxloc_core.hybrid.method import Hybrid, HybridOptions

__all__ = ["Hybrid", "HybridOptions"]
