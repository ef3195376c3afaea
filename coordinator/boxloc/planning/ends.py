"""The names of `boxloc.network.ends`, for the modules that still import them from here."""

from boxloc.network.ends import Usable, mounted_ends, usable_batches

__all__ = ["Usable", "mounted_ends", "usable_batches"]
