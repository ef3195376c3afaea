"""The last thing that each neighbour said of its position, in arrays indexed by slot."""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.messages import STATE_ROWS, Fix
from boxloc_core.sensor import Sensor


class Neighbours:
    def __init__(self, sensor: Sensor) -> None:
        count, dim = len(sensor.ranges), sensor.site.dim
        self._fixes = [Fix((0.0,) * dim, bytes((STATE_ROWS - 1) * dim), 0.0, 0.0, 0.0)] * count
        self._outdated = False
        self.covers: dict[int, Floats] = {}
        self.fixed = np.zeros(count, dtype=bool)
        self.state = np.zeros((count, STATE_ROWS, dim))
        self.position = self.state[:, 0]
        self.slack = self.spread = self.gain = np.zeros(count)
        # Sensors with no link to spare could hold each other up while both swing freely.
        self._ties_needed = 1 if count > dim else dim
        self.ties = 0
        """How many neighbours are tied to an anchor, or were while this sensor had a fix."""
        self.arrivals = 0
        """Counts the neighbours that found a fix."""
        self.changes = 0
        """Counts the news, other than a fix that moves, which could change a search's outcome."""

    @property
    def tied(self) -> bool:
        return self.ties >= self._ties_needed

    def hear_cover(self, slot: int, cover: Floats) -> None:
        self.covers[slot] = cover
        self.fixed[slot] = False
        self.changes += 1

    def hear_fix(self, slot: int, fix: Fix) -> None:
        if not self.fixed[slot]:
            self.fixed[slot] = True
            self.covers.pop(slot, None)
            self.arrivals += 1
            self.changes += 1
        self._fixes[slot], self._outdated = fix, True

    def lose(self, slot: int, *, placed: bool) -> None:
        """For a sensor that is `placed`, a neighbour that had come to rest still marks its spot."""
        fix = self._fixes[slot]
        if not (placed and self.fixed[slot] and fix.slack <= fix.spread):
            self._fixes[slot], self._outdated = fix._replace(tied=False), True
            self.ties = self.ties if placed else 0
            self.fixed[slot] = False
            self.covers.pop(slot, None)
            self.changes += 1

    def unpack(self) -> None:
        """Bring the arrays up to date; all fixes at once cost little more than one."""
        if not self._outdated:
            return
        positions, responses, *numbers, tied = zip(*self._fixes, strict=True)
        unit, self.slack, self.spread, self.gain = np.array(numbers)
        steps = np.frombuffer(b"".join(responses), np.int8).reshape(len(unit), STATE_ROWS - 1, -1)
        self.state[:, 0], self.state[:, 1:] = positions, steps * unit[:, None, None]
        self.ties, self._outdated = max(self.ties, sum(tied)), False
