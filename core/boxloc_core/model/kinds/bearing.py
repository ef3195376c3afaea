"""Bearings, from cameras and from radios with several antennas.

azimuth = the direction from a to b − a's heading − the turn of its sensor + noise
elevation = the angle of b above a's level + the tilt of its sensor + noise
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.kind import (
    HEADING,
    Angle,
    Bias,
    Comparison,
    X,
    Y,
    Z,
    wrapped,
    zero_slopes,
)

TURN = Bias("turn", 0.02, (1.0, 0.0))
"""A heading that was surveyed, or a sensor that was mounted, is right to about a degree."""
NEAREST = 0.01
"""Metres. Closer than this, a direction is taken to change no faster."""


@dataclass(frozen=True)
class Azimuth(Angle):
    name: ClassVar[str] = "azimuth"
    plural: ClassVar[str] = "azimuths"
    columns: ClassVar[tuple[str, ...]] = ("azimuth",)
    biases: ClassVar[tuple[Bias, ...]] = (TURN,)
    needs_heading: ClassVar[bool] = True

    def compare(self, value: Floats, poses: Floats, biases: Floats) -> Comparison:
        x, y = (poses[..., 1, axis] - poses[..., 0, axis] for axis in (X, Y))
        squared, slopes = np.maximum(x * x + y * y, NEAREST**2), zero_slopes(poses)
        slopes[..., 0, 1, X], slopes[..., 0, 1, Y] = -y / squared, x / squared
        slopes[..., 0, :] = -slopes[..., 1, :]
        slopes[..., 0, HEADING] = -1.0
        predicted = (np.arctan2(y, x) - poses[..., 0, HEADING])[..., None] - biases
        return Comparison(wrapped(value - predicted), slopes, -np.ones_like(biases)[..., None])


@dataclass(frozen=True)
class Elevation(Angle):
    name: ClassVar[str] = "elevation"
    plural: ClassVar[str] = "elevations"
    columns: ClassVar[tuple[str, ...]] = ("elevation",)
    biases: ClassVar[tuple[Bias, ...]] = (Bias("tilt", 0.03, (1.0, 0.0)),)
    needs_heights: ClassVar[bool] = True

    def compare(self, value: Floats, poses: Floats, biases: Floats) -> Comparison:
        x, y, z = (poses[..., 1, axis] - poses[..., 0, axis] for axis in (X, Y, Z))
        level, slopes = np.sqrt(x * x + y * y + NEAREST**2), zero_slopes(poses)
        squared = level * level + z * z
        falls = -z / (level * squared)
        slopes[..., 0, 1, :HEADING] = np.stack([x * falls, y * falls, level / squared], axis=-1)
        slopes[..., 0, :] = -slopes[..., 1, :]
        predicted = np.arctan2(z, level)[..., None] + biases
        return Comparison(wrapped(value - predicted), slopes, np.ones_like(biases)[..., None])
