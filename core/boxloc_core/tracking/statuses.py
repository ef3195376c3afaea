"""What a moving node tells the user."""

from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.boxes import BoxSet
from boxloc_core.hybrid.search import Finding, Place
from boxloc_core.tracking.estimator import Estimator
from boxloc_core.tracking.messages import Mover

BY_CHANCE = 0.3
"""Noise alone can look like lasting errors of this share of its variance."""


def searching(area: Floats, finding: Finding | None) -> Belief:
    """Before its first fix."""
    boxes, position = area[None], area.mean(axis=0)
    if finding:
        boxes = finding.cover
        position = np.sum([place.weight * place.centre for place in finding.places], axis=0)
    covariance = BoxSet.uniform(boxes).covariance + 1e-6 * np.eye(len(position))
    return Belief(Status.UNLOCATED, position, covariance, doubt=Doubt.NO_ANCHORS)


def located(mover: Mover, estimator: Estimator, sigma: float) -> Belief:
    """Of the radios' errors it names those that are more than a standard deviation from zero."""
    (state, spread, _), layout = estimator.weighed, estimator.layout
    found = np.where(state**2 > spread.diagonal(), state, 0.0).tolist()
    covariance = estimator.covariance
    if not estimator.is_borrowing:  # A fit absorbs about as much lasting error as it shows.
        lasting = max(1 - (1 + BY_CHANCE) / estimator.noise_ratio, 0.0) * sigma**2
        covariance = covariance + lasting * np.diag(mover.free)
    return Belief(
        Status.LOCATED,
        np.clip(estimator.position, *mover.area),
        covariance,
        sigma=sigma,
        range_offset=found[layout.offset],
        range_scale=found[layout.scale],
        delay=found[layout.delay],
    )


def doubted(belief: Belief, places: list[Place]) -> Belief:
    """With several `places`, the filter's position stands for the nearest."""
    if len(places) < 2:
        return replace(belief, status=Status.UNLOCATED, doubt=Doubt.LOOSE)
    places = sorted(places, key=lambda place: float(np.linalg.norm(place.centre - belief.position)))
    return replace(
        belief,
        status=Status.AMBIGUOUS,
        modes=np.array([belief.position, *(place.centre for place in places[1:])]),
        mode_weights=np.array([place.weight for place in places]),
    )
