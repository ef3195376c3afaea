"""A sensor's own first fix: a search with boxes until one place is left, then Gaussian steps."""

import math

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.boxes import BoxSet
from boxloc_core.hybrid.gaussian import Refinement
from boxloc_core.hybrid.landmarks import Landmarks
from boxloc_core.hybrid.messages import Fix, Stage
from boxloc_core.hybrid.neighbours import SILENT, NeighbourFixes
from boxloc_core.hybrid.search_schedule import SearchSchedule
from boxloc_core.sensor import Sensor

FIRST_SEARCH = 4
"""Until this step a sensor only collects landmarks: one that searched by the first would err."""
REFINING_STEPS = 4
"""By then the neighbours that waited for this fix have theirs, and have answered."""
MOST_HOPS = 8
"""Fixes that are built on each other over more hops are too poor a start to wait for."""


class Locator:
    def __init__(
        self, sensor: Sensor, neighbours: NeighbourFixes, landmarks: Landmarks, depth: int
    ) -> None:
        """`depth` is that of the sensor's region, across which fixes spread a hop a round."""
        self._sensor, self._neighbours, self._landmarks = sensor, neighbours, landmarks
        self._search_schedule = SearchSchedule(sensor, neighbours, landmarks)
        self._refinement: Refinement | None = None
        self._spread, self._steps = 0.0, 0
        self._told: Fix | None = None
        self._last_step = (
            FIRST_SEARCH + REFINING_STEPS + 2 * min(depth, MOST_HOPS) * (sensor.anchor is None)
        )

    @property
    def done(self) -> bool:
        refined = self._refinement is not None and self._refinement.steps >= REFINING_STEPS
        return refined or self._steps >= self._last_step

    @property
    def position(self) -> Floats | None:
        return self._refinement.position if self._refinement else self._sensor.anchor

    def step(self, *, repeat: bool) -> tuple[Floats | None, Fix | None]:
        """The cover or the fix, if it is worth telling."""
        sensor, active = self._sensor, not self.done
        self._steps += 1
        if sensor.anchor is not None:
            fix = Fix(tuple(sensor.anchor.tolist()), sensor.anchor_sigma, Stage.SURVEYED)
            return None, fix if repeat or self._steps == 1 else None
        searching = self._refinement is None and self._steps >= FIRST_SEARCH
        if (
            active
            and searching
            and self._landmarks.nearest
            and (place := self._search_schedule.seek())
        ):
            self._refinement = Refinement(sensor, self._neighbours, place.centre)
            self._spread = place.radius
        if (refinement := self._refinement) is None:
            return self._search_schedule.news(repeat=repeat), None
        if active:
            others = self._neighbours
            sigma = np.sqrt(sensor.ranges.sigma**2 + others.spread**2 + self._spread**2)
            refinement.step(others.stage != SILENT, sigma)
            self._spread = max(0.7 * self._spread, refinement.stride)
        elif not repeat:
            return None, None
        fix = Fix(tuple(refinement.position.tolist()), self._spread)
        if self._told and not repeat:
            move = math.dist(fix.position, self._told.position)
            if not self._neighbours.may_speak(move, smoothing=False):
                return None, None
        self._told = fix
        return None, fix

    def belief(self) -> Belief:
        """Never `located`: a sensor cannot see that its whole group is in a wrong place."""
        sensor, site, finding = self._sensor, self._sensor.site, self._search_schedule.finding
        if sensor.anchor is not None:
            return Belief(Status.ANCHOR, sensor.anchor, np.eye(site.dim) * sensor.anchor_sigma**2)
        boxes: Floats | None = None
        if refinement := self._refinement:
            position = refinement.position
            covariance = refinement.covariance + np.eye(site.dim) * self._spread**2
            boxes = finding.cover if finding and refinement.steps == 1 else None
        elif finding:
            position, boxes = finding.places[0].centre, finding.cover
            covariance = BoxSet.uniform(boxes).covariance
        else:  # The box within reach of every anchor heard of so far.
            lo, hi = site.lo, site.hi
            for _, at, path in self._landmarks.nearest:
                lo, hi = np.clip(
                    np.add(at, np.array([[-1], [1]]) * (path + 3 * site.sigma)), lo, hi
                )
            position, boxes = (lo + hi) / 2, np.array([[lo, hi]])
            covariance = np.diag((hi - lo) ** 2 / 12 + site.sigma**2)
        return Belief(Status.UNLOCATED, position, covariance, boxes=boxes, doubt=Doubt.UNCHECKED)
