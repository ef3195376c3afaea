"""The kinds of measurement, a file each. A kind is a dataclass of numbers, its parameters."""

from boxloc_core.model.kinds.range import Ranging
from boxloc_core.model.kinds.rssi import PathLoss

KINDS = {kind.name: kind for kind in (Ranging, PathLoss)}
