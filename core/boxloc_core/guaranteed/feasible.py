"""The places where a sensor can still be. A box is dropped only when it provably holds none."""

from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.boxes import bisect, from_corners, squared_distance_bounds, widths
from boxloc_core.intervals.interval import Interval

LEAVES_AT_ONCE = 48
"""Few enough for the arrays of all pairs to stay in the cache."""
ROUNDING = 2.0**-48
"""Above the relative error of a squared distance, which is a sum of terms of one sign."""
MOST_HALVINGS = 64
"""Of each axis in one step: enough to go from the largest site to a micrometre. Far from the
origin floats lie wider apart than that, and halving alone would never get there."""


@dataclass(frozen=True, eq=False)
class CoverRanges:
    """Some neighbours' covers, and the sensor's distance from each if the link is no outlier."""

    boxes: Floats
    """All the covers, one after another."""
    starts: Ints
    """Where each neighbour's boxes start."""
    distance: Interval
    """One for each box."""
    outliers: int
    only_long: bool

    def misses(self, leaves: Floats) -> tuple[Bools, Bools]:
        """Whether each ring misses each leaf, and whether it does so by falling short of it."""
        longest = self.distance.hi**2 * (1 + ROUNDING)
        shortest = self.distance.lo**2 * (1 - ROUNDING)
        too_far, too_near = np.empty((2, len(leaves), len(self.boxes)), dtype=bool)
        for start in range(0, len(leaves), LEAVES_AT_ONCE):
            some = slice(start, start + LEAVES_AT_ONCE)
            nearest, farthest = squared_distance_bounds(leaves[some, None], self.boxes)
            too_far[some], too_near[some] = nearest > longest, farthest < shortest
        return (
            np.logical_and.reduceat(too_far | too_near, self.starts, axis=1),
            np.logical_and.reduceat(too_far, self.starts, axis=1),
        )

    def allow(self, leaves: Floats) -> Bools:
        missed, out_of_reach = self.misses(leaves)
        allowed: Bools = missed.sum(axis=1) <= self.outliers
        return allowed & ~out_of_reach.any(axis=1) if self.only_long else allowed

    def reach(self) -> Floats | None:
        """One box round every allowed place, or None while outliers could explain any place."""
        doubted = 0 if self.only_long else self.outliers
        if len(self.starts) <= doubted:
            return None
        longest = self.distance.hi[:, None]
        squares = Interval(self.boxes[:, 0], self.boxes[:, 1]) + Interval(-longest, longest)
        lo = np.sort(np.minimum.reduceat(squares.lo, self.starts), axis=0)[-1 - doubted]
        hi = np.sort(np.maximum.reduceat(squares.hi, self.starts), axis=0)[doubted]
        return from_corners(lo, np.maximum(lo, hi))


def narrow(leaves: Floats, rings: CoverRanges, most: int, finest: float) -> Floats:
    """Drop the leaves that the rings rule out, and halve the others while there is room."""
    leaves = leaves[rings.allow(leaves)]
    for _ in range(MOST_HALVINGS * leaves.shape[-1]):
        if not 0 < len(leaves) <= most // 2 or widths(leaves).max() <= finest:
            break
        leaves = bisect(leaves)
        leaves = leaves[rings.allow(leaves)]
    return leaves
