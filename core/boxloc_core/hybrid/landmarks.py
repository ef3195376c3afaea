"""The nearest anchors, found by distance-vector routing (Niculescu and Nath 2003)."""

from collections.abc import Sequence

import numpy as np

from boxloc_core.hybrid.messages import Landmark
from boxloc_core.hybrid.mirror import Mirror, span
from boxloc_core.sensor import Sensor

SPARE_LANDMARKS = 4
"""How many more than the dimension are kept. The limit keeps a sensor's cost flat."""
WORTH_TELLING = 0.97


class Landmarks:
    def __init__(self, sensor: Sensor) -> None:
        self._site = sensor.site
        self._limit = sensor.site.dim + SPARE_LANDMARKS
        # The shortest of many noisy paths reads short; half a sigma a hop makes up for that.
        self._hops: list[float] = (sensor.ranges.level_distance + sensor.ranges.sigma / 2).tolist()
        self._known: dict[int, Landmark] = {}
        self._told: dict[int, float] = {}
        self.nearest: list[Landmark] = []
        self.directions = 0
        """In how many the known anchors stand apart: 1 for a line, 2 for a plane."""
        self.mirror: Mirror | None = None
        """Set while that is one too few."""
        self._changed = sensor.anchor is not None
        if sensor.anchor is not None:
            self._known[sensor.number] = Landmark(sensor.number, tuple(sensor.anchor.tolist()), 0.0)

    def hear(self, slot: int, landmarks: Sequence[Landmark]) -> None:
        hop = self._hops[slot]
        for number, position, path in landmarks:
            known = self._known.get(number)
            if known is None or path + hop < known.path:
                self._known[number] = Landmark(number, position, path + hop)
                self._changed = True

    def news(self, *, repeat: bool) -> list[Landmark]:
        """The landmarks that are new or notably nearer since they were last told."""
        if not (self._changed or repeat):
            return []
        self._take_stock()
        told = {} if repeat else self._told
        news = [
            landmark
            for landmark in self.nearest
            if landmark.number not in told or landmark.path < WORTH_TELLING * told[landmark.number]
        ]
        self._told.update((landmark.number, landmark.path) for landmark in news)
        self._changed = False
        return news

    def _take_stock(self) -> None:
        known, dim = self._known.values(), self._site.dim
        self.nearest = sorted(known, key=lambda landmark: landmark.path)[: self._limit]
        if len(known) > 1 and self.directions < dim:
            positions = np.array([landmark.position for landmark in known])
            self.directions, mirror = span(positions, self._site.sigma / 2)
            self.mirror = mirror if self.directions == dim - 1 else None
