"""Ranges that a moving node measures along with their bearing, as a camera does.

A camera gives the depth along its axis, and users call that a range. Which it is, is fitted:

range = (length + depth × (the length's forward part − length)) × (1 + focus) + offset + delays
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.kind import HEADING, Bias, Comparison, zero_slopes
from boxloc_core.model.kinds.range import Ranging, link_geometry

DEPTH = Bias("depth", 0.5, (1.0, 0.0))
FIELD_OF_VIEW = 0.8
"""Radians to either side. What sees further round is no such camera."""


@dataclass(frozen=True)
class SeenRange(Ranging):
    name: ClassVar[str] = "seen range"
    biases: ClassVar[tuple[Bias, ...]] = (
        *Ranging.biases[:2],
        Ranging.biases[2]._replace(shares=(1.0, 0.0)),
        DEPTH,
    )
    needs_heading: ClassVar[bool] = True
    reversal: ClassVar[float] = 0.0

    def compare(self, value: Floats, poses: Floats, biases: Floats) -> Comparison:
        gap, heading = poses[..., 1, :HEADING] - poses[..., 0, :HEADING], poses[..., 0, HEADING]
        length, direction = link_geometry(gap, np.zeros(1), 1.0)
        axis = np.stack([np.cos(heading), np.sin(heading), 0 * heading], axis=-1)
        stretch, depth = 1 + biases[..., 2], biases[..., 3]
        short = (gap * axis).sum(axis=-1) - length
        seen, slopes = length + depth * short, zero_slopes(poses)
        along = (direction + depth[..., None] * (axis - direction)) * stretch[..., None]
        slopes[..., 0, 0, :HEADING], slopes[..., 0, 1, :HEADING] = -along, along
        left = gap[..., 1] * axis[..., 0] - gap[..., 0] * axis[..., 1]
        slopes[..., 0, 0, HEADING] = stretch * depth * left
        by_bias = np.stack([np.ones_like(seen), np.ones_like(seen), seen, short * stretch], -1)
        predicted = seen * stretch + biases[..., 0] + biases[..., 1]
        return Comparison(value - predicted[..., None], slopes, by_bias[..., None, :])
