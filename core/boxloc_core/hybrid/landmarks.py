"""The nearest anchors, found by distance-vector routing (Niculescu and Nath 2003)."""

from collections.abc import Sequence

from boxloc_core.hybrid.messages import Landmark
from boxloc_core.sensor import Sensor

SPARE_LANDMARKS = 4
"""How many more than the dimension are kept. The limit keeps a sensor's cost flat."""
WORTH_TELLING = 0.97
"""A path that is less than 3 % shorter changes nothing, since detours are longer than that."""


class Landmarks:
    def __init__(self, sensor: Sensor) -> None:
        self._limit = sensor.site.dim + SPARE_LANDMARKS
        # The shortest of many noisy paths reads short; half a sigma a hop makes up for that.
        self._hops: list[float] = (sensor.ranges.level_distance + sensor.ranges.sigma / 2).tolist()
        self._known: dict[int, Landmark] = {}
        self._told: dict[int, float] = {}
        self.nearest: list[Landmark] = []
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
        self.nearest = sorted(self._known.values(), key=lambda one: one.path)[: self._limit]
        told = {} if repeat else self._told
        news = [
            landmark
            for landmark in self.nearest
            if landmark.number not in told or landmark.path < WORTH_TELLING * told[landmark.number]
        ]
        self._told.update((landmark.number, landmark.path) for landmark in news)
        self._changed = False
        return news
