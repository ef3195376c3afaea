"""The hybrid method's round: search with boxes until one place is left, then refine it."""

from dataclasses import dataclass

import numpy as np

from boxloc_core.belief import Belief, Status
from boxloc_core.hybrid.evidence import gather
from boxloc_core.hybrid.gaussian import Refinement
from boxloc_core.hybrid.landmarks import Landmarks
from boxloc_core.hybrid.messages import Fix, Message
from boxloc_core.hybrid.neighbours import Neighbours
from boxloc_core.hybrid.search import Finding, search
from boxloc_core.method import Inbox
from boxloc_core.sensor import Sensor


@dataclass(frozen=True)
class HybridOptions:
    """There are none: one set of defaults serves every network."""


class Hybrid:
    def __init__(self, sensor: Sensor, options: HybridOptions, rng: np.random.Generator) -> None:
        self._sensor = sensor
        self._neighbours = Neighbours(sensor)
        self._landmarks = Landmarks(sensor)
        self._area = np.array([sensor.site.lo, sensor.site.hi])
        self._reach = float(np.median(sensor.ranges.distance)) if len(sensor.ranges) else 0.0
        self._finding: Finding | None = None
        self._refinement: Refinement | None = None
        if sensor.anchor is not None:
            self._refinement = Refinement(sensor, self._neighbours, sensor.anchor, 0.0)
        self._said: Fix | None = None
        self._steps = 0
        self.settled = False

    def step(self, inbox: Inbox[Message]) -> Message | None:
        self._steps += 1
        for slot, message in inbox.messages:
            if message.fix is not None:
                self._neighbours.hear_fix(slot, message.fix)
            elif message.cover is not None:
                self._neighbours.hear_cover(slot, message.cover)
            self._landmarks.hear(slot, message.landmarks)
        for slot in inbox.lost:
            self._neighbours.lose(slot)
        landmarks = self._landmarks.news(repeat=inbox.repeat)
        ranges, cover, fix = self._sensor.ranges, None, None
        if self._refinement is None and 4 <= self._steps < 20 and self._landmarks.nearest:
            near = self._landmarks.nearest
            rings = gather(self._sensor, self._neighbours, near, [], ranges.distance, ranges.sigma)
            if len(rings):
                self._finding = found = search(rings, self._area)
                best, cover = found.regions[0], found.cover
                if len(found.regions) == 1 and best.radius < self._reach * 0.04 * self._steps:
                    self._refinement = Refinement(
                        self._sensor, self._neighbours, best.centre, best.radius
                    )
        if self._refinement is not None:
            self._refinement.step(ranges.distance, 1.0)
            fix, cover = self._refinement.fix(tied=True), None
            if self._said is not None and not inbox.repeat:
                moved = np.abs(fix.position - self._said.position).max() / self._sensor.site.sigma
                if moved < 0.03 or self._refinement.age > 30:
                    fix = None
            self._said = fix or self._said
        self.settled = fix is None and (self._refinement is not None or self._steps >= 20)
        if fix is None and cover is None and not landmarks:
            return None
        return Message(cover, fix, landmarks=landmarks)

    def belief(self) -> Belief:
        if self._refinement is not None:
            status = Status.LOCATED if self._sensor.anchor is None else Status.ANCHOR
            return Belief(status, self._refinement.position, self._refinement.covariance(1.0, 0.0))
        if self._finding is None:
            spread = np.diag(np.ptp(self._area, axis=0) ** 2 / 12)
            return Belief(Status.UNLOCATED, self._area.mean(axis=0), spread)
        best = self._finding.regions[0]
        return Belief(Status.UNLOCATED, best.centre, best.covariance, boxes=self._finding.cover)
