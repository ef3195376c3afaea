"""How nodes move: a velocity that random accelerations change, and that fades without them.

A *knot* is a position and a velocity at one time. Along each axis, from one knot to the next,

    knot' = transition(t) knot + noise,   noise ~ N(0, agility × spread(t))

where *agility* is the spectral density of the acceleration, in m²/s³. Between knots the path is
that process's mean (Barfoot, Tong and Särkkä 2014), so knots may lie at any times.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.model.factor import Residuals

MEMORY_S = 20.0
"""A velocity says little after this long. Without a limit, paths would swing wide in every gap."""


def transition(seconds: Floats, memory: float = MEMORY_S) -> Floats:
    """Shape (count, 2, 2)."""
    lost = -np.expm1(-seconds / memory)
    return _matrices(np.ones_like(lost), memory * lost, np.zeros_like(lost), 1 - lost)


def spread(seconds: Floats, memory: float = MEMORY_S) -> Floats:
    """Shape (count, 2, 2): the noise's covariance at an agility of 1."""
    x = seconds / memory
    lost = -np.expm1(-x)
    position = np.where(x < 1e-3, x**3 / 3 * (1 - 0.75 * x), x - lost - lost**2 / 2) * memory**3
    both = (memory * lost) ** 2 / 2
    return _matrices(position, both, both, memory * lost * (1 - lost / 2))


class Between(NamedTuple):
    weights: Floats
    """Shape (count, 2, 4): the position and the velocity, from those of the two knots."""
    variance: Floats
    """What the knots leave open of the position, at an agility of 1."""


def between(since: Floats, until: Floats) -> Between:
    """For times that lie `since` seconds after one knot, and `until` seconds before the next."""
    own, whole = spread(since), spread(since + until)
    shared = own @ transition(until).swapaxes(1, 2)
    (a, b), (_, d) = whole.transpose(1, 2, 0)
    later = shared @ (_matrices(d, -b, -b, a) / (a * d - b * b)[:, None, None])
    earlier = transition(since) - later @ transition(since + until)
    variance = own[:, 0, 0] - (later[:, 0] * shared[:, 0]).sum(axis=1)
    return Between(np.concatenate([earlier, later], axis=2), np.maximum(variance, 0.0))


@dataclass(frozen=True, eq=False)
class MotionFactor:
    """It joins a knot and the next, along one axis. The residuals are in standard deviations."""

    root: Floats
    """Shape (count, 2, 2): a square root of the noise's precision."""
    carried: Floats
    """That, times the transition."""

    @classmethod
    def over(cls, seconds: Floats, agility: Floats) -> "MotionFactor":
        (a, b), (_, d) = spread(seconds).transpose(1, 2, 0) * agility
        first, second = a**-0.5, (d - b * b / a) ** -0.5
        root = _matrices(first, np.zeros_like(a), -b / a * second, second)
        return cls(root, root @ transition(seconds))

    def __call__(self, variables: Sequence[Floats], /) -> Residuals:
        earlier, later = variables
        values = np.einsum("nij,nj->ni", self.carried, earlier)
        values -= np.einsum("nij,nj->ni", self.root, later)
        return Residuals(values, [-self.carried, self.root])


def _matrices(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    return np.stack([a, b, c, d], axis=-1).reshape(-1, 2, 2)
