"""The last thing that each neighbour said of its position, in arrays indexed by slot."""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.messages import PROBES, Fix
from boxloc_core.sensor import Sensor


class Neighbours:
    def __init__(self, sensor: Sensor) -> None:
        count, dim = len(sensor.ranges), sensor.site.dim
        self.covers: dict[int, Floats] = {}
        self.fixed = np.zeros(count, dtype=bool)
        self.position = np.zeros((count, dim))
        self.response = np.zeros((count, 1 + PROBES, dim))
        self.slack = np.zeros(count)
        self.spread = np.zeros(count)
        self.tied = False
        """Whether a neighbour has ever been tied to an anchor."""
        self.changes = 0
        """Counts the news that could change the outcome of a search."""

    def hear_cover(self, slot: int, cover: Floats) -> None:
        self.covers[slot] = cover
        self.fixed[slot] = False
        self.changes += 1

    def hear_fix(self, slot: int, fix: Fix) -> None:
        if not self.fixed[slot] or fix.slack > 2 * self.slack[slot] + fix.spread:
            self.fixed[slot] = True
            self.covers.pop(slot, None)
            self.changes += 1
        self.position[slot], self.response[slot], self.slack[slot], self.spread[slot], tied = fix
        self.tied = self.tied or tied

    def lose(self, slot: int) -> None:
        """A neighbour that had come to rest still marks its place; any other is forgotten."""
        if self.slack[slot] > self.spread[slot]:
            self.fixed[slot] = False
        self.covers.pop(slot, None)
        self.changes += 1
