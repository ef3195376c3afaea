"""Runs a sensor's box search: when to search, when to settle on a place, and when to leave it."""

from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.boxes import hull, volumes, widths
from boxloc_core.hybrid.calibration import Calibration
from boxloc_core.hybrid.evidence import gather
from boxloc_core.hybrid.landmarks import Landmarks
from boxloc_core.hybrid.mirror import span
from boxloc_core.hybrid.neighbours import Neighbours
from boxloc_core.hybrid.search import Finding, Region, search
from boxloc_core.hybrid.strangers import Strangers
from boxloc_core.sensor import Sensor

SURE = 0.97
"""The weight at which one region is the place."""
FIRST_RADIUS, RADIUS_PER_ROUND, LAST_RADIUS = 0.12, 0.03, 0.5
"""How wide that region may be, in typical ranges. The bar drops, so the surest sensors go first."""
SEARCH_EVERY = 3
LOOK_AGAIN_EVERY = 4
MOST_COVERS = 16
MOST_RELAPSES = 4
SIDE_ROUNDS = 3, 14
"""Between these rounds of waiting, one sensor picks a side of the anchors' mirror for the rest."""


class _Seen(NamedTuple):
    """What the last search went by."""

    changes: int
    position: Floats
    slack: Floats
    sigma: float


class Seeker:
    def __init__(
        self,
        sensor: Sensor,
        neighbours: Neighbours,
        landmarks: Landmarks,
        strangers: Strangers,
        calibration: Calibration,
        rng: np.random.Generator,
    ) -> None:
        self._sensor, self._neighbours, self._calibration = sensor, neighbours, calibration
        self._landmarks, self._strangers = landmarks, strangers
        self._side_round = int(rng.integers(*SIDE_ROUNDS))
        distances = sorted(sensor.ranges.distance.tolist()) or [0.0]
        self._range = distances[len(distances) // 2] * (1 + 3 * (sensor.site.log_sigma or 0.0))
        self.widest_place = LAST_RADIUS * self._range
        self.finding: Finding | None = None
        self.busy = False
        self._seen: _Seen | None = None
        self._told: Floats | None = None
        self._waited = self._since_search = self._covers_told = self._relapses = 0

    def seek(self) -> Region | None:
        """A round without a fix. Returns the place, once there is only one."""
        self._since_search += 1
        changed = self._seen is None or self._seen.changes != self._neighbours.changes
        self.busy = not changed and self._has_drifted()
        if changed or (self.busy and self._since_search >= SEARCH_EVERY):
            self._search()
        if self.finding is None:
            return None
        self._waited += 1
        share = min(FIRST_RADIUS + RADIUS_PER_ROUND * self._waited, LAST_RADIUS)
        place = self._only_place(self.finding)
        if place is not None and place.radius < share * self._range:
            self._told = None
            return place
        can_mature = place is not None or self._landmarks.mirror is not None
        self.busy = self.busy or (can_mature and self._waited <= SIDE_ROUNDS[1])
        return None

    def still_holds(self, position: Floats, trust: Floats) -> bool:
        """A round with a fix. False if a new search finds that it is not the only place."""
        self._since_search += 1
        self.busy = self._relapses < MOST_RELAPSES
        if not self.busy or self._since_search < LOOK_AGAIN_EVERY:
            return True
        self.busy = False
        changed = self._seen is None or self._seen.changes != self._neighbours.changes
        if not (changed or self._has_drifted()):
            return True
        if self._is_braced(trust):
            self._note_what_was_seen()
            return True
        self._search()
        if self.finding is not None and (place := self._only_place(self.finding)):
            near = np.linalg.norm(position - place.centre) < 3 * place.radius
            if near and place.radius < self.widest_place:
                return True
        self._relapses += 1
        return False

    def news(self, *, repeat: bool) -> Floats | None:
        """The cover, if it differs enough from the last one told."""
        if self.finding is None:
            return None
        cover, told = self.finding.cover, self._told
        if told is not None and not repeat:
            if cover is told or self._covers_told >= MOST_COVERS:
                return None
            old, new = volumes(told).sum(), volumes(cover).sum()
            shift = np.abs(hull(cover) - hull(told)).max()
            if 0.6 * old <= new <= 2 * old and shift <= widths(hull(told)).max() / 4:
                return None
        self._told = cover
        self._covers_told += 1
        return cover

    def _search(self) -> None:
        sensor, calibration = self._sensor, self._calibration
        self._note_what_was_seen()
        rings = gather(
            sensor,
            self._neighbours,
            self._landmarks.nearest,
            self._strangers.positions,
            calibration.distance,
            sensor.ranges.sigma * calibration.noise.scale,
        )
        area = np.array([sensor.site.lo, sensor.site.hi])
        self.finding = None if rings is None else search(rings, area)

    def _only_place(self, finding: Finding) -> Region | None:
        best, *others = finding.regions
        if best.weight > SURE:
            return best
        mirror, rival = self._landmarks.mirror, others[0]
        if mirror is None or self._waited < self._side_round or best.weight + rival.weight < SURE:
            return None
        if np.linalg.norm(mirror.twin(best.centre) - rival.centre) > 2 * best.radius:
            return None
        return best if mirror.height(best.centre) > 0 else rival

    def _is_braced(self, trust: Floats) -> bool:
        """Whether so many links hold, from all sides, that no other place could fit as well."""
        holding, dim = trust > 0.5, self._sensor.site.dim
        count = np.count_nonzero(holding)
        if count < max(3 * dim, 0.75 * np.count_nonzero(self._neighbours.fixed)):
            return False
        return span(self._neighbours.position[holding], 8 * self._calibration.sigma)[0] == dim

    def _note_what_was_seen(self) -> None:
        others, sigma = self._neighbours, self._calibration.sigma
        self._seen = _Seen(others.changes, others.position.copy(), others.slack.copy(), sigma)
        self._since_search = 0

    def _has_drifted(self) -> bool:
        others, sigma, seen = self._neighbours, self._calibration.sigma, self._seen
        if seen is None or not 0.7 < sigma / seen.sigma < 1.4:
            return True
        drift = np.abs(others.position - seen.position).max(axis=1)
        return bool((drift + np.abs(others.slack - seen.slack)).max(initial=0.0) > sigma)
