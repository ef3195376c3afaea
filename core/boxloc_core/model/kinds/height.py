"""Heights, from a barometer or a depth gauge, in the site's own z."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.kind import Comparison, Kind, Z, zero_slopes


@dataclass(frozen=True)
class Height(Kind):
    name: ClassVar[str] = "height"
    plural: ClassVar[str] = "heights"
    table: ClassVar[str] = "heights"
    roles: ClassVar[tuple[str, ...]] = ("id",)
    columns: ClassVar[tuple[str, ...]] = ("z",)
    ends: ClassVar[int] = 1
    needs_heights: ClassVar[bool] = True

    def from_origin(self, value: Floats, origin: Floats) -> Floats:
        return np.asarray(value - origin[Z])

    def compare(self, value: Floats, poses: Floats, biases: Floats) -> Comparison:
        slopes = zero_slopes(poses)
        slopes[..., Z] = 1.0
        return Comparison(value - poses[..., Z], slopes, biases[..., None, :])
