"""From a sensor's state to a belief whose status claims no more than is known."""

from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief, Status
from boxloc_core.boxes import BoxSet, contains
from boxloc_core.hybrid.finisher import Finisher
from boxloc_core.hybrid.landmarks import Landmarks
from boxloc_core.hybrid.loss import Noise
from boxloc_core.hybrid.neighbours import Neighbours
from boxloc_core.hybrid.search import Finding
from boxloc_core.sensor import Sensor

SUSPECT_TRUST = 0.4
HEAVY_SUSPECT_TRUST = 0.2
LEAST_MODE_WEIGHT = 0.01


def before_searching(sensor: Sensor, landmarks: Landmarks) -> Belief:
    """The box within reach of every anchor heard of so far."""
    site = sensor.site
    lo, hi = site.lo, site.hi
    for _, position, path in landmarks.nearest:
        reach = path + 3 * site.sigma
        lo, hi = np.clip(np.add(position, [[-reach], [reach]]), lo, hi)
    box = np.array([[lo, hi]])
    covariance = np.diag((hi - lo) ** 2 / 12 + site.sigma**2)
    return Belief(Status.UNLOCATED, (lo + hi) / 2, covariance, boxes=box)


def while_searching(sensor: Sensor, finding: Finding, widest_place: float, tied: bool) -> Belief:
    """Several small regions are `ambiguous`. A ring, or a place not yet taken, is `unlocated`."""
    regions = [region for region in finding.regions if region.weight > LEAST_MODE_WEIGHT]
    best, covariance = regions[0], BoxSet.uniform(finding.cover).covariance
    pinned = tied and len(sensor.ranges) >= sensor.site.dim
    if len(regions) == 1 or not pinned or any(one.radius > widest_place for one in regions):
        return Belief(Status.UNLOCATED, best.centre, covariance, boxes=finding.cover)
    weights = np.array([region.weight for region in regions])
    modes = np.array([region.centre for region in regions])
    return Belief(
        Status.AMBIGUOUS, best.centre, covariance, modes, weights / weights.sum(), finding.cover
    )


def with_a_fix(
    sensor: Sensor,
    finisher: Finisher,
    neighbours: Neighbours,
    landmarks: Landmarks,
    noise: Noise,
    widest_place: float,
) -> Belief:
    site, refinement = sensor.site, finisher.refinement
    position, covariance = refinement.state[0], refinement.covariance(noise)
    trust = np.zeros(len(sensor.ranges)) if finisher.residuals is None else finisher.residuals.trust
    bar = SUSPECT_TRUST + noise.heaviness * (HEAVY_SUSPECT_TRUST - SUSPECT_TRUST)
    suspects = sensor.ranges.neighbours[(trust < bar) & (trust > 0)].tolist()
    belief = Belief(
        Status.LOCATED,
        position,
        covariance,
        suspects=tuple(suspects),
        sigma=None if site.log_sigma else noise.scale * site.sigma,
        range_offset=None if site.log_sigma else noise.offset,
    )
    if sensor.anchor is not None:
        return belief if site.relative else replace(belief, status=Status.ANCHOR)

    # Once a link is thrown out, it takes a spare one to show that the right one went.
    held = np.count_nonzero(trust >= bar) >= site.dim + bool(suspects)
    anchored = neighbours.tied and landmarks.directions >= site.dim - 1
    if not (held and anchored) or covariance.trace() > widest_place**2:
        return replace(belief, status=Status.UNLOCATED)
    if landmarks.mirror is None:
        return belief
    return _with_twin(belief, landmarks.mirror.twin(position), np.array([site.lo, site.hi]))


def _with_twin(belief: Belief, twin: Floats, area: Floats) -> Belief:
    gap = twin - belief.position
    apart = gap @ np.linalg.solve(belief.covariance, gap) > 3**2
    if not (apart and contains(area, twin)):
        return belief
    return replace(
        belief,
        status=Status.AMBIGUOUS,
        covariance=belief.covariance + np.outer(gap, gap) / 4,
        modes=np.array([belief.position, twin]),
        mode_weights=np.array([0.5, 0.5]),
    )
