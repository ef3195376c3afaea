"""The `Network`: what a user's files or a preset say, in metres and in the user's frame.

Nodes are numbered by their place in `ids`, and every array is indexed by that number.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from boxloc.network.floor_plan import FloorPlan
from boxloc.network.links import Links, Readings, merge_readings
from boxloc.network.motion import Motion, find_motion
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.sensor import Detection


@dataclass(frozen=True)
class PathLoss:
    """The log-normal model: rssi = p0 - 10 exponent log10(metres) + noise of sigma_db."""

    p0: float
    exponent: float
    sigma_db: float

    def distance(self, rssi: Floats) -> Floats:
        return np.power(10.0, (self.p0 - rssi) / (10 * self.exponent))

    @property
    def log_sigma(self) -> float:
        """The standard deviation of ln(distance)."""
        return self.sigma_db * math.log(10) / (10 * self.exponent)


@dataclass(frozen=True, eq=False)
class TruePaths:
    """Where nodes really were, a row for each node and time. For scoring alone."""

    node: Ints
    time: Floats
    position: Floats


@dataclass(frozen=True)
class Provenance:
    """How the files were understood. It does not make two networks differ."""

    notes: tuple[str, ...] = field(default=(), compare=False)
    """A line for each file: its layout, and which column got which role."""
    range_unit: str = field(default="m", compare=False)
    site_unit: str = field(default="m", compare=False)
    stated: frozenset[str] = field(default=frozenset(), compare=False)
    """Which of "ranges" and "site" have a unit in their own file, which no flag overrides."""


@dataclass(frozen=True, eq=False)
class Network:
    """Sensors, the ranges between them, and what is known of their positions."""

    name: str
    ids: tuple[str, ...]
    readings: Readings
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
    path_loss: PathLoss | None = None
    """If given, the readings are signal strengths in dBm."""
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
    def links(self) -> Links:
        """One distance for each pair of nodes that has readings."""
        to_metres = self.path_loss.distance if self.path_loss else None
        return merge_readings(self.readings, to_metres, self.sigma)

    @cached_property
    def motion(self) -> Motion:
        decibels = self.path_loss is not None
        return find_motion(self.readings, self.links, self.is_anchor, decibels=decibels)

    @cached_property
    def rise(self) -> Floats:
        """Each link's known difference in height; zero without heights."""
        if self.heights is None:
            return np.zeros(len(self.links))
        return np.abs(self.heights[self.links.a] - self.heights[self.links.b])

    def link_lengths(self, positions: Floats) -> Floats:
        """How long each link would be with the nodes at `positions`."""
        gap = positions[self.links.a] - positions[self.links.b]
        return np.asarray(np.sqrt((gap**2).sum(axis=1) + self.rise**2))
