"""Finding a node from nothing: the box search, on the last reading from each neighbour."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.boxes import from_corners
from boxloc_core.hybrid.rings import BoxRings, Edge
from boxloc_core.hybrid.search import Finding, Place, search
from boxloc_core.tracking.estimator import Estimator
from boxloc_core.tracking.messages import Measurement
from boxloc_core.tracking.motion import FIRST_SPEED_SIGMA
from boxloc_core.tracking.references import References

LONG_COST, SHORT_COST = 4.5, 6.0
"""The most that a reading can cost a place for being too long there, or too short."""
ANCHOR_WEIGHT = 1.5
"""Another node may be in a wrong place itself, and an anchor may not."""


class Sighting(NamedTuple):
    finding: Finding
    rings: BoxRings
    ring_count: int

    @property
    def best(self) -> Place:
        return self.finding.places[0]

    @property
    def least_cost(self) -> float:
        return self.cost(self.best.centre, self.best.radius / 2)

    @property
    def fits_nowhere(self) -> bool:
        """Even the best place misses half of the rings."""
        return self.least_cost > LONG_COST * self.ring_count / 2

    def allows(self, place: Floats, play: float) -> bool:
        """Whether it is within one outlier of the best."""
        return self.cost(place, min(play, self.best.radius)) < self.least_cost + LONG_COST

    def cost(self, place: Floats, play: float) -> float:
        return float(self.rings.cost(place[None], np.full(len(place), play))[0])


def sight(
    readings: Sequence[Measurement],
    estimator: Estimator,
    references: References,
    time: float,
    area: Floats,
) -> Sighting | None:
    """None if no neighbour knows anything of its own place."""
    (state, covariance, _), layout = estimator.weighed, estimator.layout
    offset, scale = state[layout.offset] + state[layout.delay], state[layout.scale]
    offset_sigma, scale_sigma = np.abs(covariance.diagonal()[[layout.offset, layout.scale]]) ** 0.5
    distance, stated = np.array([(one.distance, one.sigma) for one in readings]).T
    sigmas = np.sqrt(estimator.noise_ratio * estimator.noise.variances(distance, stated))
    boxes, rows = [], []
    for reading, sigma in zip(readings, sigmas, strict=True):
        stale, weight = time - reading.time, 1.0
        if ends := references.ends([reading], time):
            play = np.sqrt(ends.covariance[0].diagonal())
            boxes.append(from_corners(ends.position - play, ends.position + play))
            weight = ANCHOR_WEIGHT if ends.is_anchor[0] else weight
        elif cover := references.cover(reading.neighbour, time):
            boxes.append(cover[0])
            stale = np.hypot(stale, reading.time - cover[1])
        else:
            continue
        length = (reading.distance - offset) / (1 + scale)
        spread = math.hypot(
            sigma, offset_sigma, scale_sigma * length, FIRST_SPEED_SIGMA * stale / 2
        )
        # Under an anchor, a small error in the range is a large one on the floor.
        level, steep = (
            max(one**2 - reading.rise**2, 0.0) ** 0.5 for one in (length, length + spread)
        )
        rows.append((level, max(steep - level, spread), weight))
    if not rows:
        return None
    radius, sigma, weights = np.array(rows).T
    inner, outer = (Edge(radius, sigma, cost * weights) for cost in (LONG_COST, SHORT_COST))
    rings = BoxRings(np.concatenate(boxes), np.array([len(one) for one in boxes]), inner, outer)
    return Sighting(search(rings, area), rings, len(rows))
