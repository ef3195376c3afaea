"""From a weighted set of boxes to an estimate with an honest status."""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief, Status
from boxloc_core.boxes import BoxSet, touching_groups
from boxloc_core.sensor import Sensor

PLACE_SHARE_OF_RANGE = 0.25
"""A region is a place if its standard deviation is below this share of the median range."""


def box_belief(sensor: Sensor, particles: BoxSet, *, pinned: bool, least_weight: float) -> Belief:
    """Judge the separate regions that hold more than `least_weight` of the probability.

    One place is `located` if the evidence could have `pinned` it down, several are `ambiguous`,
    and anything wider, such as a ring, is `unlocated`.
    """
    if sensor.anchor is not None:
        covariance = sensor.anchor_sigma**2 * np.eye(sensor.site.dim)
        return Belief(Status.ANCHOR, sensor.anchor, covariance, boxes=particles.boxes)
    mean, covariance = particles.mean, particles.covariance
    regions = _regions(particles, sensor.site.sigma, least_weight)
    spreads = [covariance if region is particles else region.covariance for region in regions]
    if not all(_is_place(spread, sensor) for spread in spreads):
        return Belief(Status.UNLOCATED, mean, covariance, boxes=particles.boxes)
    position = mean if regions[0] is particles else regions[0].mean
    if len(regions) == 1:
        status = Status.LOCATED if pinned else Status.UNLOCATED
        return Belief(status, position, covariance, boxes=particles.boxes)
    weights = np.array([region.weights.sum() for region in regions])
    return Belief(
        Status.AMBIGUOUS,
        position,
        covariance,
        modes=np.array([region.mean for region in regions]),
        mode_weights=weights / weights.sum(),
        boxes=particles.boxes,
    )


def _regions(particles: BoxSet, gap: float, least_weight: float) -> list[BoxSet]:
    """The heaviest first."""
    labels = touching_groups(particles.boxes, gap)
    if not labels.any():
        return [particles]
    weights = np.bincount(labels, particles.weights) / particles.weights.sum()
    order = np.argsort(-weights, kind="stable")[: max(1, (weights > least_weight).sum())]
    return [particles[labels == label] for label in order]


def _is_place(covariance: Floats, sensor: Sensor) -> bool:
    distances = sorted(sensor.ranges.distance.tolist())
    if len(distances) < sensor.site.dim:
        return False
    limit = PLACE_SHARE_OF_RANGE * distances[len(distances) // 2]
    return bool(covariance.trace() < sensor.site.dim * limit**2)
