"""Where the radios on a rigid body are, given where it is."""

import cmath
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from boxloc.network.model import Network
from boxloc.results.tracks import Estimate
from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief


def with_radios(network: Network, estimate: Estimate) -> Iterator[Estimate]:
    """The body's own, and then one for each radio on it, with the body's velocity."""
    yield estimate
    for radio in np.flatnonzero(network.body_of == estimate.number) if network.mounts else ():
        if radio != estimate.number:
            belief = at_arm(estimate.belief, network.arms[radio])
            yield estimate._replace(number=int(radio), belief=belief)


def at_arm(body: Belief, arm: Floats) -> Belief:
    """Without a heading, it may be anywhere on a circle round the body."""
    dim, level = len(body.position), complex(*arm[:2])
    if body.heading is None or body.heading_sigma is None:
        shift, spread = np.array([0.0, 0.0, arm[2]]), np.diag([1.0, 1.0, 0.0]) * abs(level) ** 2 / 2
    else:
        level *= cmath.exp(1j * body.heading)
        swing = body.heading_sigma * np.array([-level.imag, level.real, 0.0])
        shift, spread = np.array([level.real, level.imag, arm[2]]), np.outer(swing, swing)
    moved = body.shifted(shift[:dim])
    return replace(moved, covariance=body.covariance + spread[:dim, :dim], suspects=())
