"""Runs a sensor's box search: when to search again, and when to settle on a place."""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.boxes import hull, volumes, widths
from boxloc_core.hybrid.evidence import gather
from boxloc_core.hybrid.landmarks import Landmarks
from boxloc_core.hybrid.neighbours import NeighbourFixes
from boxloc_core.hybrid.search import Finding, Place, search
from boxloc_core.sensor import Sensor

SURE = 0.97
"""The weight at which one place is the sensor's fix. A mistake only costs the leader time."""
FIRST_RADIUS, RADIUS_PER_ROUND, LAST_RADIUS = 0.12, 0.03, 0.5
"""How wide that place may be, in typical ranges. The bar drops, so the surest sensors go first."""


class SearchSchedule:
    def __init__(self, sensor: Sensor, neighbours: NeighbourFixes, landmarks: Landmarks) -> None:
        self._sensor, self._neighbours, self._landmarks = sensor, neighbours, landmarks
        distances = sorted(sensor.ranges.distance.tolist()) or [0.0]
        self._range = distances[len(distances) // 2] * (1 + 3 * sensor.site.kind.log_sigma)
        self.finding: Finding | None = None
        self._told: Floats | None = None
        self._changes_seen, self._waited = -1, 0

    def seek(self) -> Place | None:
        """A round without a fix. Returns the place, once there is only one."""
        site, neighbours = self._sensor.site, self._neighbours
        if self._changes_seen != neighbours.changes:
            self._changes_seen = neighbours.changes
            rings = gather(self._sensor, neighbours, self._landmarks.nearest)
            self.finding = None if rings is None else search(rings, np.array([site.lo, site.hi]))
        if self.finding is None:
            return None
        self._waited += 1
        share = min(FIRST_RADIUS + RADIUS_PER_ROUND * self._waited, LAST_RADIUS)
        best = self.finding.places[0]
        return best if best.weight > SURE and best.radius < share * self._range else None

    def news(self, *, repeat: bool) -> Floats | None:
        """The cover, if it has halved, doubled, or shifted by a quarter since it was last told."""
        if self.finding is None:
            return None
        cover, told = self.finding.cover, self._told
        if told is not None and not repeat:
            if cover is told:
                return None
            old, new = volumes(told).sum(), volumes(cover).sum()
            shift = np.abs(hull(cover) - hull(told)).max()
            if old / 2 <= new <= 2 * old and shift <= widths(hull(told)).max() / 4:
                return None
        self._told = cover
        return cover
