"""The default method: a search with boxes, then a Gaussian finish. docs/hybrid.md explains it."""

from boxloc_core.hybrid.method import Hybrid, HybridOptions

__all__ = ["Hybrid", "HybridOptions"]
