"""Writing networks and results, and opening results again. docs/results.md lists the files."""

from boxloc.storage.destination import check_destination
from boxloc.storage.networks import write_network
from boxloc.storage.saved_runs import Result, load_result, save_result

__all__ = ["Result", "check_destination", "load_result", "save_result", "write_network"]
