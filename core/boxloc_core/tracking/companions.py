"""Neighbours whose states a node estimates together with its own.

A neighbour's fix holds what this node told it earlier. If the node hears all of that neighbour's
readings, it can do without the fix: it adds the neighbour to its own filter, and nothing counts
twice. In a small group where all hear all, each node then runs the central filter.
"""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.tracking import motion
from boxloc_core.tracking.messages import PINNED, MovingFix

MOST_COMPANIONS = 7
"""The work grows with the cube of this."""
BORROWED = 9.0
"""A companion starts at its own fix, with so much more variance that little counts twice."""
DISAGREEING = 25.0
"""In squared standard deviations: it has then found itself elsewhere, and is started anew."""


def first_state(fix: MovingFix, sigma: float) -> tuple[Floats, Floats]:
    """Its position and velocity, and their covariance. `sigma` is a range's."""
    dim = len(fix.position)
    covariance = PINNED * np.eye(2 * dim)
    covariance[:dim, :dim] += BORROWED * _spread(fix, sigma)
    covariance[dim:, dim:] += BORROWED * fix.speed_variance * np.diag(_free(fix))
    return np.append(fix.position, fix.velocity), covariance


def agrees(fix: MovingFix, sigma: float, position: Floats, covariance: Floats) -> bool:
    """Whether our estimate of it is near its own, and not far less sure."""
    apart, spread = position - fix.position, _spread(fix, sigma)
    return bool(
        covariance.trace() < 2 * BORROWED * spread.trace()
        and apart @ np.linalg.solve(covariance + spread + PINNED * np.eye(len(apart)), apart)
        < DISAGREEING
    )


def dynamics(fix: MovingFix, seconds: float) -> tuple[Floats, Floats]:
    """It moves as sharply as it says it does."""
    step, noise = motion.straight(seconds, _free(fix))
    return step, noise * fix.agility


def _spread(fix: MovingFix, sigma: float) -> Floats:
    return np.asarray(fix.covariance + sigma**2 * np.diag(_free(fix)))


def _free(fix: MovingFix) -> tuple[bool, ...]:
    return tuple((fix.covariance.diagonal() > 10 * PINNED).tolist())
