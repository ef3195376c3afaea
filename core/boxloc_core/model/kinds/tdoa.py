"""Time differences of arrival, in metres.

difference = the distance to a − the distance to b + a's delay − b's delay + noise
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.kind import HEADING, Bias, Comparison, Kind, zero_slopes
from boxloc_core.model.kinds.range import DELAYS, link_geometry


@dataclass(frozen=True)
class TimeDifference(Kind):
    name: ClassVar[str] = "tdoa"
    plural: ClassVar[str] = "time differences"
    table: ClassVar[str] = "tdoa"
    roles: ClassVar[tuple[str, ...]] = ("id", "a", "b")
    columns: ClassVar[tuple[str, ...]] = ("difference",)
    ends: ClassVar[int] = 3
    biases: ClassVar[tuple[Bias, ...]] = (DELAYS._replace(shares=(0.0, 1.0, -1.0)),)
    first_sigma: ClassVar[float] = 0.2
    works_outside: ClassVar[bool] = False
    """There hyperbolas are nearly straight, and a few blocked anchors fake any distance."""
    reversal: ClassVar[float] = -1.0

    def without_delays(self, value: Floats, delays: Floats) -> Floats:
        return value - delays[:, 1] + delays[:, 2]

    def compare(self, value: Floats, poses: Floats, biases: Floats) -> Comparison:
        gaps = poses[..., :1, :HEADING] - poses[..., 1:, :HEADING]
        length, direction = link_geometry(gaps, np.zeros(1), 1.0)
        slopes = zero_slopes(poses)
        slopes[..., 0, 1:, :HEADING] = direction * [[-1.0], [1.0]]
        slopes[..., 0, :] = -slopes.sum(axis=-2)
        predicted = length[..., :1] - length[..., 1:] + biases
        return Comparison(value - predicted, slopes, np.ones_like(biases)[..., None])
