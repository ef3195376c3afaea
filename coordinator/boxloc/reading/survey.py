"""What the readers hand over: each input by itself, before the nodes are numbered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from boxloc.network.model import Mount
from boxloc.reading.site import SiteSettings
from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.kind import Kind
from boxloc_core.model.measurements import Measurements


@dataclass(frozen=True, eq=False)
class Log:
    """Readings in metres or dBm, whose ends are places in `ids`."""

    where: str
    ids: list[str]
    readings: Measurements
    unit: str = "m"
    """That of the file's ranges, and whether the file itself says so."""
    states_unit: bool = False
    column_ids: Sequence[str] = ()
    """The nodes that have a column each, from left to right."""
    tag_ids: Mapping[str, str] = field(default_factory=dict)
    """What each tag is called, if tags and anchors were numbered separately."""
    others: tuple[Measurements[Kind], ...] = ()

    def joined_by(self, ids: Sequence[str], batch: Measurements[Kind]) -> "Log":
        """With another kind, whose ends are places in `ids`. It replaces one of the same name."""
        if not len(batch):
            return self
        places = {node: code for code, node in enumerate(self.ids)}
        all_ids = [*self.ids, *(node for node in ids if node not in places)]
        places = {node: code for code, node in enumerate(all_ids)}
        batch = batch.renumbered(np.array([places[node] for node in ids]))
        kept = (one for one in self.others if one.kind != batch.kind)
        return replace(self, ids=all_ids, others=(*kept, batch))


@dataclass(frozen=True, eq=False)
class Places:
    """Coordinates for some ids, each id once unless they have times."""

    where: str
    ids: list[str]
    columns: dict[str, Floats]
    """Some of x, y, z, lat, lon, sigma, delay, heading and time."""
    units: dict[str, str] = field(default_factory=dict)
    """For the columns whose unit the file states."""
    lines: list[int] | None = None
    has_ids: bool = True
    """False if the file has none, and the rows are merely counted."""

    def at(self, index: int) -> str:
        return f"{self.where}, line {self.lines[index]}" if self.lines else self.where


@dataclass(frozen=True, eq=False)
class Survey:
    name: str
    log: Log
    anchors: Places | None = None
    heights: Places | None = None
    truth: Places | None = None
    site: SiteSettings = field(default_factory=SiteSettings)
    roster: list[str] | None = None
    """Nodes to keep even without a reading, in the order to number them."""
    delays: Places | None = None
    mounts: Mapping[str, Mount] = field(default_factory=dict)
