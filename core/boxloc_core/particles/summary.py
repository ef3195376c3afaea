"""From particles to an answer: one place, several, or none worth the name."""

from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.belief import Belief, Status
from boxloc_core.particles.anchor_reach import AnchorReach, inside
from boxloc_core.particles.kernels import squared_distances
from boxloc_core.particles.rings import Rings
from boxloc_core.particles.sampling import normalised

LEAST_WEIGHT = 0.04
"""A lighter place is taken for sampling noise."""
LEAST_EXPLAINED = 0.8
"""The share of the particles that the places must hold between them."""
GAP_SIGMAS, GAP_SHARE = 1.5, 0.12
"""Particles are in separate places if this many sigmas, and this share of a range, lie between."""
WIDEST_PLACE = 2.0
"""In gaps: a group with a larger standard deviation is an arc or a smear, and no place."""
LEAST_SIGMAS = 0.1
"""Resampling can leave all particles equal; no answer claims to be better than this."""


def anywhere_in(box: Floats) -> Belief:
    return Belief(Status.UNLOCATED, box.mean(axis=0), np.diag((box[1] - box[0]) ** 2 / 12))


def summarise(
    points: Floats, rings: Rings, anchor_reach: AnchorReach, weights: Floats | None = None
) -> Belief:
    """The answer of a sensor with these particles, drawn from these ranges.

    `weights` decide between the places, and leave the shape of each as it is.
    """
    dim = points.shape[1]
    sigma, length = np.median([rings.thickness, rings.radius(0)], axis=1)
    gap = max(GAP_SIGMAS * sigma, GAP_SHARE * length)
    groups = _groups(points, gap)
    shares = normalised(np.bincount(groups, weights).astype(float))
    order = np.argsort(-shares, kind="stable")[: max(1, (shares >= LEAST_WEIGHT).sum())]
    places = [points[groups == group] for group in order]
    floor = (LEAST_SIGMAS * sigma) ** 2 * np.eye(dim)
    covariances = np.array([_covariance(place) + floor for place in places])
    if (
        min(len(anchor_reach.anchors), len(rings)) < dim
        or shares[order].sum() < LEAST_EXPLAINED
        or np.linalg.eigvalsh(covariances).max() > (WIDEST_PLACE * gap) ** 2
    ):
        covariance = _covariance(points) + floor
        return Belief(Status.UNLOCATED, points.mean(axis=0), covariance, particles=points)
    modes, shares = np.array([place.mean(axis=0) for place in places]), shares[order]
    if not anchor_reach.complete:
        modes, shares = _with_mirror_images(modes, shares, rings, anchor_reach, gap)
    belief = Belief(Status.LOCATED, modes[0], covariances[0], particles=points)
    if len(modes) == 1:
        return belief
    return replace(belief, status=Status.AMBIGUOUS, modes=modes, mode_weights=normalised(shares))


def _covariance(points: Floats) -> Floats:
    offsets = points - points.mean(axis=0)
    return np.asarray(offsets.T @ offsets / len(points))


def _groups(points: Floats, gap: float) -> Ints:
    """A label for each point; points that a chain of steps shorter than `gap` joins share one."""
    near = squared_distances(points, points) <= gap**2
    np.fill_diagonal(near, True)
    labels = np.full(len(points), -1)
    while (labels < 0).any():
        label, front = labels.max() + 1, np.arange(len(points)) == labels.argmin()
        while front.any():
            labels[front] = label
            front = near[front].any(axis=0) & (labels < 0)
    return labels


def _with_mirror_images(
    modes: Floats, shares: Floats, rings: Rings, anchor_reach: AnchorReach, gap: float
) -> tuple[Floats, Floats]:
    """Anchors on one line fit a mirrored network too, though loopy messages soon forget it."""
    images = modes - 2 * anchor_reach.offset(modes)
    missing = squared_distances(images, modes).min(axis=1) > (WIDEST_PLACE * gap) ** 2
    missing &= inside(np.array([rings.site.lo, rings.site.hi]), images)
    modes, shares = np.vstack([modes, images[missing]]), np.append(shares, shares[missing])
    order = np.argsort(-shares, kind="stable")
    return modes[order], shares[order]
