"""The last thing that each neighbour said of its position, in arrays indexed by slot."""

import math

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.messages import Fix, Stage
from boxloc_core.hybrid.order import Order
from boxloc_core.sensor import Sensor

SILENT = -1
"""The stage of a neighbour that has no fix."""


class NeighbourFixes:
    def __init__(self, sensor: Sensor, order: Order) -> None:
        count = len(sensor.ranges)
        self.covers: dict[int, Floats] = {}
        self.position = np.zeros((count, sensor.site.dim))
        self.spread, self.delay = np.zeros(count), np.zeros(count)
        self.stage = np.full(count, SILENT)
        self.anchors: dict[int, Fix] = {}
        self.lost: set[int] = set()
        self.remembered: set[int] = set()
        """The lost ones whose links still count."""
        self.changes = 0
        """Counts the news, other than a fix that moves, which could change a search's outcome."""
        self._order = order
        self._fixes: dict[int, Fix] = {}
        self._moves: dict[int, float] = {}

    def may_speak(self, move: float, *, smoothing: bool) -> bool:
        """Whether a move of the sensor's own fix is large enough, beside the neighbours'."""
        rule = self._order.smoothing if smoothing else self._order.first_fix
        return rule(move, list(self._moves.values()))

    def hear_cover(self, slot: int, cover: Floats) -> None:
        self.covers[slot], self.stage[slot] = cover, SILENT
        self.changes += 1

    def hear_fix(self, slot: int, fix: Fix) -> None:
        if self.stage[slot] == SILENT:
            self.covers.pop(slot, None)
            self.changes += 1
        last, self._fixes[slot] = self._fixes.get(slot), fix
        if last and last.stage is fix.stage:
            self._moves[slot] = math.dist(last.position, fix.position)
        elif fix.stage is not Stage.SURVEYED:
            self._moves[slot] = fix.spread
        self.position[slot], self.spread[slot], self.stage[slot], self.delay[slot] = fix
        if fix.stage is Stage.SURVEYED:
            self.anchors[slot] = fix

    def lose(self, slot: int, *, placed: bool) -> None:
        """A sensor that is `placed` keeps what it has learnt from the neighbour."""
        self.lost.add(slot)
        self.covers.pop(slot, None)
        self.changes += 1
        if placed:
            self.remembered.add(slot)
        else:
            self.stage[slot] = SILENT

    def regain(self, slot: int) -> None:
        self.lost.discard(slot)
        self.remembered.discard(slot)
