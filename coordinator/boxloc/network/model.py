"""The `Network`: what a user's files or a preset say, in metres and in the user's frame.

Nodes are numbered by their place in `ids`, and every array is indexed by that number.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from boxloc.network.floor_plan import FloorPlan
from boxloc.network.ids import spelling_among
from boxloc.network.links import Links, merge_readings
from boxloc.network.motion import Motion, find_motion
from boxloc.network.zones import Zone
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.model.kinds.kind import Kind
from boxloc_core.model.kinds.range import RANGING, Ranging
from boxloc_core.model.kinds.rssi import SignalStrength
from boxloc_core.model.measurements import Measurements
from boxloc_core.model.radio_errors import Calibrated
from boxloc_core.sensor import Detection

LATEST_S = 1e11
"""A time that is further from 0 is a damaged one."""


@dataclass(frozen=True, eq=False)
class TruePaths:
    """Where nodes really were, a row for each node and time. For scoring alone."""

    node: Ints
    time: Floats
    position: Floats


class Mount(NamedTuple):
    """Where a radio sits on a rigid body."""

    body: str
    arm: tuple[float, float, float]
    """Metres forward, left and up."""


class TagHeights(NamedTuple):
    """What a live site knows of the heights of nodes that it has yet to hear."""

    by_id: Mapping[str, float] = MappingProxyType({})
    usual: float = 0.0
    """Of the others."""
    is_guess: bool = False


@dataclass(frozen=True)
class Provenance:
    """How the files were understood. It does not make two networks differ."""

    notes: tuple[str, ...] = field(default=(), compare=False)
    """A line for each file: its layout, and which column got which role."""
    range_unit: str = field(default="m", compare=False)
    site_unit: str = field(default="m", compare=False)
    stated: frozenset[str] = field(default=frozenset(), compare=False)
    """Which of "ranges" and "site" have a unit in their own file, which no flag overrides."""
    slips: tuple[str, ...] = field(default=(), compare=False)
    """The keys of `SLIPS` that were mended. A live run mends its readings as they come."""
    unsettled_times: tuple[str, ...] = field(default=(), compare=False)
    """Questions about the dates, on whose answers the time between readings depends."""


@dataclass(frozen=True, eq=False)
class Network:
    """Sensors, the ranges between them, and what is known of their positions."""

    name: str
    ids: tuple[str, ...]
    readings: Measurements
    anchors: Floats
    """Shape (nodes, dim), where dim counts the solved coordinates; NaN for other nodes."""
    anchor_sigma: Floats
    """Shape (nodes,); zero for exact anchors and for other nodes."""
    heights: Floats | None = None
    """Shape (nodes,): every node's known z, where only x and y are solved."""
    truth: Floats | None = None
    """Shape (nodes, dim); NaN where unknown. For scoring alone."""
    sigma: float | None = None
    area: Floats | None = None
    """Shape (2, dim): the lower and the upper corner."""
    radio_range: float | None = None
    detection: Detection = "disc"
    path_loss: SignalStrength | None = None
    """If given, the readings are signal strengths: in dBm, or turned into metres already."""
    geo_origin: tuple[float, float] | None = None
    """The latitude and longitude of x = y = 0, where x runs east and y north."""
    warnings: tuple[str, ...] = ()
    """What the reader noticed."""
    sources: tuple[Path, ...] = ()
    """The files that it was read from, which no run may overwrite."""
    true_paths: TruePaths | None = None
    """If the truth has times. `truth` then holds only the nodes that stood still."""
    floor_plan: FloorPlan | None = field(default=None, repr=False)
    provenance: Provenance = field(default_factory=Provenance, repr=False)
    delays: Mapping[str, float] = field(default_factory=dict)
    """By id, the metres that a radio is known to add to each of its ranges."""
    calibration: bool = True
    """Whether the radios' other errors are to be fitted."""
    others: tuple[Measurements[Kind], ...] = ()
    """Odometry, bearings and so on: a batch for each kind that is no distance."""
    headings: Mapping[str, float] = field(default_factory=dict)
    """By id, for the anchors whose heading is given."""
    mounts: Mapping[str, Mount] = field(default_factory=dict)
    """By the radio's id. The bodies are nodes too."""
    names: Mapping[str, str] = field(default_factory=dict)
    """By id, what people call a node."""
    zones: tuple[Zone, ...] = field(default=(), repr=False)
    tag_heights: TagHeights = field(default_factory=TagHeights, repr=False)

    def __post_init__(self) -> None:
        if self.readings.kind != (kind := self.path_loss or RANGING):
            object.__setattr__(self, "readings", replace(self.readings, kind=kind))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def dim(self) -> int:
        return int(self.anchors.shape[1])

    @cached_property
    def is_anchor(self) -> Bools:
        return np.asarray(~np.isnan(self.anchors[:, 0]))

    @cached_property
    def surveyed(self) -> Floats:
        """`anchors`, with the height as a last column where heights are known."""
        if self.heights is None:
            return self.anchors
        return np.column_stack([self.anchors, self.heights])

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each id's number."""
        return {node: number for number, node in enumerate(self.ids)}

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Each node's name, or else its id."""
        spelt = spelling_among(self.ids, self.names) if self.names else self.ids
        return tuple(self.names.get(one, node) for one, node in zip(spelt, self.ids, strict=True))

    @property
    def kind(self) -> Ranging:
        return self.readings.kind

    @cached_property
    def known_delays(self) -> Floats:
        """By node number; zero where none is given."""
        return np.array([self.delays.get(node, 0.0) for node in self.ids])

    @property
    def calibrated(self) -> Calibrated:
        if not self.calibration:
            return Calibrated.EVERYTHING
        has_all = self.delays and self.delays.keys() >= set(self.ids)
        return Calibrated.DELAYS if has_all else Calibrated.NOTHING

    @cached_property
    def corrected(self) -> Measurements:
        """The readings without the known delays."""
        return self.readings.without_delays(self.known_delays) if self.delays else self.readings

    @property
    def has_poses(self) -> bool:
        """Whether it holds more than distances between points."""
        return bool(self.others or self.mounts)

    @property
    def has_headings(self) -> bool:
        """Whether a reading depends on which way a node faces that is no anchor."""
        facing = (batch.a for batch in self.others if batch.kind.needs_heading)
        return bool(self.mounts) or not all(self.is_anchor[one].all() for one in facing)

    @property
    def batches(self) -> tuple[Measurements[Kind], ...]:
        """Every reading, as it was given."""
        return (self.readings, *self.others)

    def can_use(self, kind: Kind) -> bool:
        return (
            not kind.needs_heights or self.dim == 3 or (self.heights is not None and kind.ends > 1)
        )

    @cached_property
    def body_of(self) -> Ints:
        """By node: the body that it sits on, or else itself."""
        bodies = (self.mounts[node].body if node in self.mounts else node for node in self.ids)
        return np.array([self.numbers[body] for body in bodies], dtype=np.int64)

    @cached_property
    def arms(self) -> Floats:
        """Shape (nodes, 3): each one's place on its body. In 2D, bodies count as at z = 0."""
        arms = np.zeros((len(self), 3))
        for node in self.mounts.keys() & self.numbers.keys():
            arms[self.numbers[node]] = self.mounts[node].arm
        if self.dim == 2:
            arms[:, 2] = 0.0 if self.heights is None else self.heights
        return arms

    @cached_property
    def links(self) -> Links:
        """One distance for each pair of nodes that has readings."""
        return merge_readings(self.corrected, self.sigma)

    @cached_property
    def motion(self) -> Motion:
        return find_motion(self.readings, self.links, self.anchors, self.rise, self.sigma)

    @cached_property
    def rise(self) -> Floats:
        """Each link's known difference in height; zero without heights."""
        return self.rise_between(self.links.a, self.links.b)

    def rise_between(self, a: Ints, b: Ints) -> Floats:
        if self.heights is None:
            return np.zeros(len(a))
        return np.abs(self.heights[a] - self.heights[b])

    def link_lengths(self, positions: Floats) -> Floats:
        """How long each link would be with the nodes at `positions`."""
        gap = positions[self.links.a] - positions[self.links.b]
        return np.asarray(np.sqrt((gap**2).sum(axis=1) + self.rise**2))
