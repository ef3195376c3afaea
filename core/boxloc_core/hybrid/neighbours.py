"""The last thing that each neighbour said of its position, in arrays indexed by slot."""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.messages import STATE_ROWS, Fix
from boxloc_core.sensor import Sensor


class Neighbours:
    def __init__(self, sensor: Sensor) -> None:
        count = len(sensor.ranges)
        self.covers: dict[int, Floats] = {}
        self.fixed = np.zeros(count, dtype=bool)
        self.state = np.zeros((count, STATE_ROWS, sensor.site.dim))
        self.position = self.state[:, 0]
        self.slack = np.zeros(count)
        self.spread = np.zeros(count)
        self.tied = False
        """Whether a neighbour has ever been tied to an anchor."""
        self.arrivals = 0
        """Counts the neighbours that found a fix."""
        self.changes = 0
        """Counts the news, other than a fix that moves, which could change a search's outcome."""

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
        self.state[slot], self.slack[slot], self.spread[slot], tied = fix
        self.tied = self.tied or tied

    def lose(self, slot: int) -> None:
        """A neighbour that had come to rest still marks its place; any other is forgotten."""
        if self.slack[slot] > self.spread[slot] or not self.fixed[slot]:
            self.fixed[slot] = False
            self.covers.pop(slot, None)
            self.changes += 1
