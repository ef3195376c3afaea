"""Wireless sensors that locate themselves by belief propagation with box particles.

The names in `__all__` are the public interface, which later releases keep working.
"""

from boxloc.api import run
from boxloc.errors import BoxlocError, InputError
from boxloc.faults import Fault
from boxloc.network.model import Network
from boxloc.reading import from_arrays, from_networkx, load
from boxloc.result import Result
from boxloc.settings import Settings
from boxloc.storage import load_result, write_network
from boxloc_core.belief import Belief, Status
from boxloc_core.box_bp.model import BoxModel
from boxloc_core.box_bp.particle_filter import BoxParticleFilter
from boxloc_core.boxes import BoxSet
from boxloc_core.intervals.functions import contract
from boxloc_core.intervals.interval import Interval
from boxloc_core.method import Inbox
from boxloc_core.sensor import Sensor, Site
from boxloc_node.method_spec import MethodSpec
from boxloc_proto.wire import WireError

__all__ = [
    "Belief",
    "BoxModel",
    "BoxParticleFilter",
    "BoxSet",
    "BoxlocError",
    "Fault",
    "Inbox",
    "InputError",
    "Interval",
    "MethodSpec",
    "Network",
    "Result",
    "Sensor",
    "Settings",
    "Site",
    "Status",
    "WireError",
    "contract",
    "from_arrays",
    "from_networkx",
    "load",
    "load_result",
    "run",
    "write_network",
]
