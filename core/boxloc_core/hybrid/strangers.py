"""Evidence from silence: a sensor is not within radio range of one that it does not hear.

A sensor that hears two others, which do not hear each other, tells them where the other is. It
does so only when that matters: when one is still searching near the other, or they seem too close.
"""

import math
from collections.abc import Sequence

import numpy as np

from boxloc_core.arrays import Bools
from boxloc_core.boxes import hull, squared_distance_bounds
from boxloc_core.hybrid.messages import Message, Point, Sighting
from boxloc_core.hybrid.neighbours import Neighbours
from boxloc_core.sensor import Sensor

STEADY_SHARE_OF_RANGE = 0.06
"""Only a fix with less slack than this is passed on; it is passed on again if it moves as far."""
CHECK_EVERY = 4


class Strangers:
    def __init__(self, sensor: Sensor, neighbours: Neighbours) -> None:
        self._sensor, self._neighbours = sensor, neighbours
        self._numbers: list[int] = sensor.ranges.neighbours.tolist()
        self._familiar = {sensor.number, *self._numbers}
        self._apart = np.zeros((len(self._numbers),) * 2, dtype=bool)
        self._sighted: dict[int, Point] = {}
        self._told: dict[int, Point] = {}
        self._steps = 0

    @property
    def positions(self) -> list[Point]:
        return list(self._sighted.values())

    def hear(self, slot: int, message: Message) -> None:
        if message.neighbours:
            heard = {self._numbers[slot], *message.neighbours}
            self._apart[slot] = [number not in heard for number in self._numbers]
        for number in message.retracted:
            self._neighbours.changes += self._sighted.pop(number, None) is not None
        for number, position in message.sightings:
            if number not in self._familiar:
                known = self._sighted.get(number)
                self._neighbours.changes += known is None or self._far_apart(known, position)
                self._sighted[number] = position

    def news(self, *, repeat: bool) -> tuple[list[int], list[Sighting], list[int]]:
        """This sensor's neighbours, the sightings worth telling, and those that no longer hold."""
        self._steps += 1
        if not self._sensor.site.radio_range:
            return [], [], []
        interval = CHECK_EVERY // 2 if self._neighbours.covers else CHECK_EVERY
        due = self._steps > CHECK_EVERY and self._steps % interval == 2 % interval
        numbers = self._numbers if repeat or self._steps == 1 else []
        return numbers, *(self._sightings(repeat) if due or repeat else ([], []))

    def _crowding(self) -> Bools:
        """Which neighbours may be too near to another that does not hear them."""
        others, reach = self._neighbours, self._sensor.site.radio_range or 0.0
        boxes, known = others.position[:, None].repeat(2, axis=1), others.fixed.copy()
        for slot, cover in others.covers.items():
            boxes[slot], known[slot] = hull(cover), True
        nearest, _ = squared_distance_bounds(boxes[:, None], boxes)
        too_near = self._apart & (nearest < (reach - self._tolerance) ** 2)
        return np.asarray(too_near[known].any(axis=0))

    def _sightings(self, repeat: bool) -> tuple[list[Sighting], list[int]]:
        others = self._neighbours
        steady = others.fixed & (others.slack < self._tolerance)
        wanted = {*np.flatnonzero(self._crowding() & steady).tolist(), *self._told}
        sightings, retracted = [], []
        for slot in sorted(wanted):
            position, told = tuple(others.position[slot].tolist()), self._told.get(slot)
            moved = told is None or not others.fixed[slot] or self._far_apart(told, position)
            if steady[slot] and (moved or repeat):
                self._told[slot] = position
                sightings.append(Sighting(self._numbers[slot], position))
            elif moved:
                del self._told[slot]
                retracted.append(self._numbers[slot])
        return sightings, retracted

    @property
    def _tolerance(self) -> float:
        site = self._sensor.site
        return max(STEADY_SHARE_OF_RANGE * (site.radio_range or 0.0), 2 * site.sigma)

    def _far_apart(self, a: Sequence[float], b: Sequence[float]) -> bool:
        return math.dist(a, b) > self._tolerance
