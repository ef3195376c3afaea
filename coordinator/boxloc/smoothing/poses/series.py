"""One kind's readings as a fit takes them: by link, and as a normal point for each interval."""

from dataclasses import replace

import numpy as np

from boxloc.network.ends import Usable
from boxloc.network.links import group_medians
from boxloc.network.model import Network
from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.kind import Kind
from boxloc_core.model.kinds.range import USUAL_REACH
from boxloc_core.model.measurements import Measurements, batch_of


class Series:
    """Points are ordered by link and then time. A link between still nodes has only one."""

    def __init__(self, network: Network, usable: Usable, steps: Floats) -> None:
        """`steps` has each moving body's seconds between knots, and infinity for other nodes."""
        given, self.rows = usable
        self.kind, ends, time = given.kind, given.ends, given.time
        assert time is not None
        is_turned = (ends[:, -1] < ends[:, -2]) if self.kind.reversal else np.zeros(len(ends), bool)
        ends[is_turned, -2:] = ends[is_turned, -2:][:, ::-1]
        self.signs = np.where(is_turned, self.kind.reversal, 1.0)
        """What that did to each value."""
        values = given.rows * self.signs[:, None]
        self.readings = batch_of(self.kind, ends, values, given.sigma, time)

        _, link = np.unique(ends @ len(network) ** np.arange(ends.shape[1]), return_inverse=True)
        interval = np.round(time / steps[network.body_of[ends]].min(axis=1))
        order = np.lexsort((time, link))
        is_first = np.append(True, (np.diff(link[order]) != 0) | (np.diff(interval[order]) != 0))
        self.of_reading = np.empty(len(order), np.int64)
        self.of_reading[order] = np.cumsum(is_first) - 1
        self.count = np.bincount(self.of_reading)
        self._middle = order[np.flatnonzero(is_first) + (self.count - 1) // 2]
        self.link, self.time = link[self._middle], time[self._middle]
        self._carriers = self.readings.only(self._middle)
        self.bodies = network.body_of[self._carriers.ends]
        gaps = self.kind.gap(self.readings.value, self._carriers.value[self.of_reading])
        medians = group_medians(gaps, self.of_reading, len(self.count), lower=True)
        self.medians = replace(self._carriers, value=self._carriers.value + medians)
        """They serve until there is a path to hold the readings against."""

        stated = given.sigma[given.sigma > 0]
        self.stated = float(np.median(stated)) if len(stated) else 0.0
        self.roughness = np.where(given.sigma > 0, given.sigma / (self.stated or 1.0), 1.0)
        """Each reading's stated sigma, as a multiple of the usual one."""
        self.point_roughness = np.bincount(self.of_reading, self.roughness) / self.count

    def formed(self, residuals: Floats, weights: Floats) -> Measurements[Kind]:
        """From each reading's residual, and how far that is trusted."""
        total, mass = (np.bincount(self.of_reading, one) for one in (weights * residuals, weights))
        by = self.kind.in_own_unit(total / mass - residuals[self._middle], USUAL_REACH)
        return replace(self._carriers, value=self._carriers.value + by)
