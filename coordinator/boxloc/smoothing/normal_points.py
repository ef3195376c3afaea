"""A link counts once between two knots, however often it is read there.

Most of a range's error lasts, so more readings are not more information. Those of one interval
become a *normal point*, as in satellite ranging: the middle one, moved by what all of them say.
"""

from dataclasses import replace

import numpy as np

from boxloc.network.links import group_medians
from boxloc.smoothing.unknowns import KNOT_S
from boxloc_core.arrays import Floats
from boxloc_core.model.measurements import Measurements


class NormalPoints:
    """Ordered by link and then time. Their values, and those of `readings`, are metres."""

    def __init__(self, readings: Measurements, nodes: int) -> None:
        assert readings.time is not None
        low, high = np.minimum(readings.a, readings.b), np.maximum(readings.a, readings.b)
        pairs, link = np.unique(low * nodes + high, return_inverse=True)
        self.ends = np.column_stack(np.divmod(pairs, nodes))
        """Of each link."""
        order = np.lexsort((readings.value, readings.time, link))
        interval = np.floor(np.round(readings.time[order] / KNOT_S, 6))
        is_first = np.append(True, (np.diff(link[order]) != 0) | (np.diff(interval) != 0))
        self.of_reading = np.empty(len(order), np.int64)
        self.of_reading[order] = np.cumsum(is_first) - 1
        self.count = np.bincount(self.of_reading)
        self._middle = order[np.flatnonzero(is_first) + (self.count - 1) // 2]
        self._carriers = readings.only(self._middle)
        self.link, self.time = link[self._middle], readings.time[self._middle]
        self.first = np.searchsorted(self.link, np.arange(len(pairs) + 1))
        medians = group_medians(readings.value, self.of_reading, len(self.count), lower=True)
        self.medians = replace(self._carriers, value=medians)
        """They serve until there is a path to hold the readings against."""

    def formed(self, residuals: Floats, weights: Floats, reach: float) -> Measurements:
        """From each reading's residual, and how far that is trusted."""
        total, mass = (np.bincount(self.of_reading, one) for one in (weights * residuals, weights))
        by = total / mass - residuals[self._middle]
        carriers = self._carriers
        return replace(carriers, value=carriers.kind.lengthened(carriers.value, by, reach))
