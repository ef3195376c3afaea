"""A check of the covariance: a new link's first reading is one that the filter has never fitted."""

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.tracking.range_noise import CLIP, CLIPPED_MEAN, CLIPPED_SLOPE

FORGOTTEN_S = 10.0
FIRST_WEIGHT, MEMORY = 4.0, 30.0
CHANCE = 2.0
"""A factor up to this may be chance, or the work of outliers."""
MOST = 100.0


class Surprises:
    def __init__(self) -> None:
        self._read_at: dict[int, float] = {}
        self._factor, self._seen = 1.0, FIRST_WEIGHT

    @property
    def inflation(self) -> float:
        """By how much the covariance has been too small."""
        return max(self._factor - CHANCE + 1, 1.0)

    def note(self, numbers: Ints, deviations: Floats, shares: Floats, time: float) -> None:
        """`shares` says how much of each reading's expected spread is the filter's own doubt."""
        known = {one: when for one, when in self._read_at.items() if time - when < FORGOTTEN_S}
        weights = shares * [number not in known for number in numbers.tolist()]
        self._read_at = known | dict.fromkeys(numbers.tolist(), time)
        squares = np.minimum(deviations**2 / (1 + shares * (self._factor - 1)), CLIP**2)
        self._seen = min(self._seen + float(weights.sum()) / 2, MEMORY)
        step = weights @ (squares - CLIPPED_MEAN) / (CLIPPED_SLOPE * self._seen)
        self._factor = float(np.clip(self._factor * np.exp(step), 1.0, MOST))
