"""What every kind of measurement says of itself.

A *pose* is x, y, z and a heading. A kind compares its values with the poses of its ends.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from boxloc_core.arrays import Bools, Floats

X, Y, Z, HEADING = range(4)
POSE = 4


class Bias(NamedTuple):
    """An error that stays the same throughout a log."""

    name: str
    sigma: float
    """Before any evidence."""
    shares: tuple[float, ...] = ()
    """How much of each end's own goes into a value. Without any, the whole site has one."""


class Comparison(NamedTuple):
    """The arrays begin with the axes of the poses, the last of which counts the measurements."""

    residuals: Floats
    """Shape (..., size): measured less predicted."""
    by_pose: Floats
    """Shape (..., size, ends, POSE): how the prediction follows the poses."""
    by_bias: Floats
    """Shape (..., size, biases)."""


@dataclass(frozen=True)
class Kind(ABC):
    name: ClassVar[str]
    plural: ClassVar[str]
    unit: ClassVar[str] = "m"
    table: ClassVar[str]
    """The file that holds it."""
    roles: ClassVar[tuple[str, ...]] = ("a", "b")
    """The titles of its columns of ids."""
    columns: ClassVar[tuple[str, ...]]
    """And those of its values."""
    ends: ClassVar[int] = 2
    """How many poses it joins."""
    biases: ClassVar[tuple[Bias, ...]] = ()
    first_sigma: ClassVar[float] = 0.15
    """Of a value, before any has been fitted."""
    needs_heading: ClassVar[bool] = False
    """Of its first end. Such a kind tells a map from its mirror image."""
    needs_heights: ClassVar[bool] = False
    works_outside: ClassVar[bool] = True
    """Whether it can place a body that is far outside its anchors."""
    reversal: ClassVar[float] = 0.0
    """What swapping the last two ends does to a value, if it then measures the same link."""

    def is_possible(self, value: Floats) -> Bools:
        return np.asarray(np.isfinite(value).all(axis=tuple(range(1, value.ndim))))

    def span(self, reach: float) -> float:
        """A typical value, on a site whose links are typically `reach` long."""
        return reach

    def metres(self, reach: float) -> float:
        """About how far an error of 1 moves a node there."""
        return 1.0

    def gap(self, value: Floats, other: Floats | float) -> Floats:
        return value - other

    def without_delays(self, value: Floats, delays: Floats) -> Floats:
        """`delays` has the metres that each end's radio is known to add."""
        return value

    def from_origin(self, value: Floats, origin: Floats) -> Floats:
        """As it would read if places were counted from there."""
        return value

    def in_own_unit(self, residuals: Floats, reach: float) -> Floats:
        """From a factor's."""
        return residuals

    @abstractmethod
    def compare(self, value: Floats, poses: Floats, biases: Floats) -> Comparison:
        """The shapes are (count, size), (..., count, ends, POSE) and (..., count, biases)."""


@dataclass(frozen=True)
class Angle(Kind):
    """The direction in which the first end sees the second."""

    unit: ClassVar[str] = "rad"
    table: ClassVar[str] = "bearings"
    first_sigma: ClassVar[float] = 0.05

    def span(self, reach: float) -> float:
        return math.pi

    def metres(self, reach: float) -> float:
        return reach

    def gap(self, value: Floats, other: Floats | float) -> Floats:
        return wrapped(value - other)


def wrapped(angle: Floats) -> Floats:
    """From −π to π."""
    return np.asarray((angle + math.pi) % math.tau - math.pi)


def zero_slopes(poses: Floats, size: int = 1) -> Floats:
    return np.zeros((*poses.shape[:-2], size, *poses.shape[-2:]))
