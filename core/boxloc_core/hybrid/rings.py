"""Evidence as rings round boxes, and what it costs a cell of space to miss them.

Costs are negative log-likelihoods. A cell is given the benefit of the doubt: it pays only for the
gap between a ring and the nearest or farthest that the cell can be from the ring's centre.
"""

from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.boxes import centres, from_corners, widths


class Edge(NamedTuple):
    """The inner or the outer edge of each ring."""

    radius: Floats
    sigma: Floats
    cap: Floats
    """The most that lying on the wrong side can cost."""


class BoxRings:
    def __init__(self, boxes: Floats, counts: Ints, inner: Edge, outer: Edge) -> None:
        """Each ring is centred somewhere in its own run of `boxes`, of which it has `counts`."""
        self.boxes, self.outer = boxes, outer
        self._starts = np.cumsum(counts) - counts
        # Single precision halves the search's time, and is ample this near the origin.
        self._origin = boxes[0, 0]
        self._middles = (centres(boxes) - self._origin).astype(np.float32).T[:, :, None]
        self._halves = (widths(boxes) / 2).astype(np.float32).T[:, :, None]
        edges = np.repeat(np.array([inner, outer], np.float32), counts, axis=2)[..., None]
        self._inner, self._outer = Edge(*edges[0]), Edge(*edges[1])

    def reach(self, sigmas: float) -> Floats:
        """For each ring, the box round it."""
        radius = (self.outer.radius + sigmas * self.outer.sigma)[:, None]
        lo = np.minimum.reduceat(self.boxes[:, 0], self._starts) - radius
        hi = np.maximum.reduceat(self.boxes[:, 1], self._starts) + radius
        return from_corners(lo, hi)

    def cost(self, cells: Floats, half: Floats) -> Floats:
        """For cells given by their centres, and the half widths that they share."""
        places = (cells - self._origin).T.astype(np.float32, order="C")[:, None]
        apart = np.abs(self._middles - places)
        play = self._halves + half.astype(np.float32)[:, None, None]
        nearest = np.sqrt(np.square(np.maximum(apart - play, 0)).sum(axis=0))
        farthest = np.sqrt(np.square(apart + play).sum(axis=0))
        cost = _miss(self._inner.radius - farthest, self._inner)
        cost += _miss(nearest - self._outer.radius, self._outer)
        if len(cost) > len(self._starts):
            cost = np.minimum.reduceat(cost, self._starts)
        return np.asarray(cost.sum(axis=0), dtype=np.float64)


def _miss(gap: Floats, edge: Edge) -> Floats:
    sigmas = np.maximum(gap, 0) / edge.sigma
    return np.minimum(sigmas * sigmas / 2, edge.cap)
