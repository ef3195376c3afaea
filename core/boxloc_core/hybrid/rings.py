"""Evidence as rings round boxes, and what it costs a cell of space to miss them.

Costs are negative log-likelihoods. A cell is given the benefit of the doubt: it pays only for the
gap between a ring and the nearest or farthest that the cell can be from the ring's centre.
"""

from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Floats, Ints

INNER, OUTER, INNER_SIGMA, OUTER_SIGMA, INNER_CAP, OUTER_CAP = range(6)


@dataclass(frozen=True, eq=False)
class Rings:
    """Each ring is centred somewhere in its own run of `boxes`."""

    boxes: Floats
    starts: Ints
    """Where each ring's run begins."""
    shapes: Floats
    """A row for each ring: its radii, how soft each edge is, and the most that missing it costs."""

    def __len__(self) -> int:
        return len(self.starts)

    def reach(self, sigmas: float) -> Floats:
        """For each ring, the box round it."""
        radius = (self.shapes[:, OUTER] + sigmas * self.shapes[:, OUTER_SIGMA])[:, None]
        lo = np.minimum.reduceat(self.boxes[:, 0], self.starts) - radius
        hi = np.maximum.reduceat(self.boxes[:, 1], self.starts) + radius
        return np.stack([lo, hi], axis=1)

    def cost(self, cells: Floats, half: Floats) -> Floats:
        """For cells given by their centres, and the half widths that they share."""
        middle = (self.boxes[:, 0] + self.boxes[:, 1]) / 2
        play = self.boxes[:, 1] - middle + half
        nearest = farthest = np.zeros(())
        for axis in range(len(half)):
            apart = np.abs(middle[:, axis, None] - cells[:, axis])
            nearest = nearest + np.maximum(apart - play[:, axis, None], 0.0) ** 2
            farthest = farthest + (apart + play[:, axis, None]) ** 2
        sizes = np.diff(self.starts, append=len(middle))
        shape = np.repeat(self.shapes, sizes, axis=0).T[:, :, None]
        inside = (shape[INNER] - np.sqrt(farthest)) / shape[INNER_SIGMA]
        outside = (np.sqrt(nearest) - shape[OUTER]) / shape[OUTER_SIGMA]
        cost = np.minimum(np.maximum(inside, 0.0) ** 2 / 2, shape[INNER_CAP])
        cost += np.minimum(np.maximum(outside, 0.0) ** 2 / 2, shape[OUTER_CAP])
        if len(middle) > len(self):
            cost = np.minimum.reduceat(cost, self.starts)
        return np.asarray(cost.sum(axis=0))
