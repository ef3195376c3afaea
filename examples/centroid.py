"""A method of your own: each sensor moves to the weighted centre of its neighbours.

Run it from this folder:  boxloc run paper-grid --method centroid:CENTROID --option step=0.2
"""

import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boxloc import Belief, Inbox, MethodSpec, Sensor, Site, Status, WireError

Point = NDArray[np.float64]


@dataclass(frozen=True)
class Options:
    step: float = 0.1
    """Speak only after moving this many metres."""


class Centroid:
    def __init__(self, sensor: Sensor, options: Options, rng: np.random.Generator) -> None:
        self.sensor, self.options = sensor, options
        self.position = sensor.anchor
        self.heard: dict[int, Point] = {}
        self.said: Point | None = None
        self.settled = True  # It has no work but to answer news.

    def step(self, inbox: Inbox[Point]) -> Point | None:
        self.heard.update(inbox.messages)
        if self.sensor.anchor is None and self.heard:
            nearness = 1 / (1 + self.sensor.ranges.distance[list(self.heard)] ** 2)
            self.position = np.average(list(self.heard.values()), axis=0, weights=nearness)
        if self.position is None:
            return None
        moved = self.said is None or np.linalg.norm(self.position - self.said) > self.options.step
        if not moved and not inbox.repeat:
            return None
        self.said = self.position
        return self.position

    def belief(self) -> Belief:
        site = self.sensor.site
        spread = np.diag((site.hi - site.lo) ** 2 / 12)
        if self.position is None:
            return Belief(Status.UNLOCATED, (site.lo + site.hi) / 2, spread)
        if self.sensor.anchor is not None:
            return Belief(Status.ANCHOR, self.position, 0 * spread)
        return Belief(Status.LOCATED, self.position, spread / len(self.heard))


class PointCodec:
    def __init__(self, site: Site, options: Options) -> None:
        self.layout = struct.Struct(f"<{site.dim}f")

    def encode(self, message: Point) -> bytes:
        return self.layout.pack(*message)

    def decode(self, payload: bytes) -> Point:
        if len(payload) != self.layout.size:
            raise WireError("not a point")
        point = np.array(self.layout.unpack(payload))
        if not np.isfinite(point).all():
            raise WireError("a coordinate is NaN or infinite")
        return point


CENTROID = MethodSpec(Centroid, PointCodec, Options)
