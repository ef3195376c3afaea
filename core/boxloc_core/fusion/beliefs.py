"""What a body tells the user, and its neighbours."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief, Status
from boxloc_core.fusion.errors import SiteErrors
from boxloc_core.fusion.filter import KNOWN_HEADING, PoseFilter
from boxloc_core.model.kinds.kind import HEADING, POSE, wrapped
from boxloc_core.tracking.messages import PROBES, Heading, MovingFix, TrackMessage
from boxloc_core.tracking.statuses import LEAST_VARIANCE


def located(
    kalman: PoseFilter, dim: int, errors: SiteErrors, reach: float, surveyed: float
) -> Belief:
    """Before any doubt. `surveyed` is the variance of its anchors' places."""
    # An error that changes smoothly with the direction is just like a sensor that is elsewhere.
    lasting = [
        (one.lasting * kind.metres(reach)) ** 2
        for kind, one in errors.items()
        if one.is_learnt and kind.ends > 1
    ]
    mean, covariance = kalman.estimate()
    unseen = surveyed + min(lasting, default=0.0) + LEAST_VARIANCE
    spread = covariance[:dim, :dim] + unseen * np.eye(dim)
    offset, scale = (kalman.bias(name) for name in ("offset", "scale"))
    sigma = math.sqrt(max(covariance[HEADING, HEADING], 0.0))
    has_heading = 0 < sigma < KNOWN_HEADING
    return Belief(
        Status.LOCATED,
        mean[:dim],
        (spread + spread.T) / 2,
        range_offset=offset and offset[0] * (abs(offset[0]) > offset[1]),
        range_scale=scale and scale[0] * (abs(scale[0]) > scale[1]),
        heading=float(wrapped(mean[HEADING])) if has_heading else None,
        heading_sigma=sigma if has_heading else None,
    )


def ambiguous(belief: Belief, rivals: Sequence[tuple[Floats, float]]) -> Belief:
    """Each rival is how far off it is, and its odds."""
    gaps, odds = map(np.array, zip((np.zeros(POSE), 1.0), *rivals, strict=True))
    modes = belief.position + gaps[:, : len(belief.position)]
    return replace(belief, status=Status.AMBIGUOUS, modes=modes, mode_weights=odds / odds.sum())


def as_message(kalman: PoseFilter, belief: Belief) -> TrackMessage:
    (mean, covariance), dim = kalman.estimate(), len(belief.position)
    velocity, agility = mean[POSE : POSE + dim], kalman.weights @ kalman.models.agility[:, 0]
    if kalman.models.levels is not None:
        # Odometry needs no model of the motion, but neighbours do. Slow bodies swerve little.
        agility = 0.01 + velocity @ velocity
    spread = min(float(covariance.diagonal()[POSE : POSE + dim].mean()), float(agility))
    still, exact = np.zeros(dim), np.zeros((dim, PROBES))
    fix = MovingFix(
        belief.position, velocity, belief.covariance, spread, float(agility), 0, exact, still
    )
    if belief.heading is None or belief.heading_sigma is None:
        return TrackMessage(fix)
    return TrackMessage(fix, heading=Heading(belief.heading, belief.heading_sigma, mean[-1]))
