"""Where the radios on a rigid body are, given where it is."""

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
            belief = _at_arm(estimate.belief, network.arms[radio])
            yield estimate._replace(number=int(radio), belief=belief)


def _at_arm(body: Belief, arm: Floats) -> Belief:
    heading = np.array([[body.heading, body.heading_sigma]], dtype=float)
    [shift], [spread] = arm_offsets(heading, arm, len(body.position))
    return replace(body.shifted(shift), covariance=body.covariance + spread, suspects=())


def arm_offsets(headings: Floats, arm: Floats, dim: int) -> tuple[Floats, Floats]:
    """What an arm adds to a position and to its covariance, for rows of a heading and its sigma.

    Where those are NaN, it may point anywhere.
    """
    angle, sigma = headings.T
    level = complex(*arm[:2]) * np.exp(1j * np.nan_to_num(angle)) * ~np.isnan(angle)
    shift = np.column_stack([level.real, level.imag, np.full(len(level), arm[2])])
    swing = (
        np.column_stack([-level.imag, level.real, 0 * level.real]) * np.nan_to_num(sigma)[:, None]
    )
    circle = np.isnan(angle)[:, None, None] * np.diag([0.5, 0.5, 0.0]) * (arm[:2] @ arm[:2])
    return shift[:, :dim], (swing[:, :, None] * swing[:, None] + circle)[:, :dim, :dim]
