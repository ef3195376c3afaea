"""Odometry. It joins a body's pose at the previous row with that at this one.

step = (forward, left) × exp(stretch), from the earlier heading
change of heading = turn × (1 + oversteer) + drift × seconds

A *stride* is a row's three values, and then the seconds that it took.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.kind import HEADING, Bias, Comparison, Kind, X, Y, zero_slopes

STRETCH = Bias("stretch", 0.05, (1.0, 0.0))
OVERSTEER = Bias("oversteer", 0.05, (1.0, 0.0))
DRIFT = Bias("drift", 0.005, (1.0, 0.0))
FIRST_LEVELS = np.array([3e-3, 3e-3])
"""The variance of the place for each metre of wear, and of the heading for each radian."""


@dataclass(frozen=True)
class Odometry(Kind):
    name: ClassVar[str] = "odometry"
    plural: ClassVar[str] = "rows of odometry"
    table: ClassVar[str] = "odometry"
    roles: ClassVar[tuple[str, ...]] = ("id",)
    columns: ClassVar[tuple[str, ...]] = ("forward", "left", "turn")
    biases: ClassVar[tuple[Bias, ...]] = (STRETCH, OVERSTEER, DRIFT)
    needs_heading: ClassVar[bool] = True

    def strides(self, value: Floats, seconds: Floats) -> Floats:
        return np.column_stack([value, seconds])

    def compare(self, value: Floats, poses: Floats, biases: Floats) -> Comparison:
        """`value` holds strides. The residuals are along x and y, and in heading."""
        forward, left, turn, seconds = value.T
        stretch, oversteer, drift = (biases[..., k] for k in range(3))
        added = oversteer * turn + drift * seconds
        step = (forward + 1j * left) * np.exp(1j * (poses[..., 0, HEADING] + added / 2))
        slopes, by_bias = zero_slopes(poses, 3), np.zeros((*stretch.shape, 3, 3))
        # In the odometry's own metres, or a fit would shrink the path to shrink its errors.
        ones, shrunk = np.ones_like(stretch), np.exp(-stretch)
        for row, (axis, slope) in enumerate(((X, shrunk), (Y, shrunk), (HEADING, ones))):
            slopes[..., row, 0, axis], slopes[..., row, 1, axis] = -slope, slope
        slopes[..., 0, 0, HEADING], slopes[..., 1, 0, HEADING] = step.imag, -step.real
        moved = (poses[..., 1, :] - poses[..., 0, :])[..., [X, Y, HEADING]]
        moved[..., :2] *= shrunk[..., None]
        by_bias[..., :2, 0] = -moved[..., :2]
        by_added = slopes[..., 0, HEADING] * [0.5, 0.5, 1.0]
        by_bias[..., 1], by_bias[..., 2] = by_added * turn[:, None], by_added * seconds[:, None]
        return Comparison(
            np.stack([step.real, step.imag, turn + added], -1) - moved, slopes, by_bias
        )


@dataclass(frozen=True)
class Speeds(Odometry):
    """Each row's were held since the previous one."""

    name: ClassVar[str] = "speeds"
    columns: ClassVar[tuple[str, ...]] = ("speed", "turn_rate")

    def strides(self, value: Floats, seconds: Floats) -> Floats:
        metres, turn = value.T * seconds
        chord = metres * np.sinc(turn / (2 * np.pi)) * np.exp(0.5j * turn)
        return np.column_stack([chord.real, chord.imag, turn, seconds])


ODOMETRY = Odometry()


def wear(strides: Floats) -> Floats:
    """Shape (count, 2): what the variance of the place, and of the heading, is in proportion to.

    Wheels err as they roll and more as they scrub round a turn. A gyroscope errs even at rest.
    """
    metres, turned = np.hypot(strides[:, 0], strides[:, 1]), np.abs(strides[:, 2])
    idle = 0.01 * strides[:, 3] + 1e-6
    return np.column_stack([metres + 0.1 * turned + idle, turned + 0.2 * metres + idle])


def reckoned(strides: Floats) -> Floats:
    """Shape (count + 1, 3): x, y and the heading before each stride and after the last."""
    heading = np.append(0.0, np.cumsum(strides[:, 2]))
    steps = (strides[:, 0] + 1j * strides[:, 1]) * np.exp(1j * heading[:-1])
    place = np.append(0.0, np.cumsum(steps))
    return np.column_stack([place.real, place.imag, heading])
