"""From a weighted set of boxes to an estimate with an honest status."""

import numpy as np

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
    labels = touching_groups(particles.boxes, gap=sensor.site.sigma)
    weights = np.bincount(labels, particles.weights) / particles.weights.sum()
    order = np.argsort(-weights, kind="stable")[: max(1, (weights > least_weight).sum())]
    regions = [particles[labels == label] for label in order]
    position, covariance = regions[0].mean, particles.covariance
    if not all(_is_place(region, sensor) for region in regions):
        return Belief(Status.UNLOCATED, particles.mean, covariance, boxes=particles.boxes)
    if len(regions) == 1:
        status = Status.LOCATED if pinned else Status.UNLOCATED
        return Belief(status, position, covariance, boxes=particles.boxes)
    return Belief(
        Status.AMBIGUOUS,
        position,
        covariance,
        modes=np.array([region.mean for region in regions]),
        mode_weights=weights[order] / weights[order].sum(),
        boxes=particles.boxes,
    )


def _is_place(region: BoxSet, sensor: Sensor) -> bool:
    distances = sorted(sensor.ranges.distance.tolist())
    if len(distances) < sensor.site.dim:
        return False
    limit = PLACE_SHARE_OF_RANGE * distances[len(distances) // 2]
    return bool(region.covariance.trace() < sensor.site.dim * limit**2)
