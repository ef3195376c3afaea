"""A body's odometry, added up, so that the stride between any two recent times can be had."""

import cmath
from bisect import bisect_left

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.fusion.readings import End, Reading
from boxloc_core.model.kinds.odometry import ODOMETRY, Odometry, wear

MOST_ROWS = 4000
CLOSEST_S = 0.05
"""Of rows that are closer together, only the last is kept."""


class Odometer:
    def __init__(self, body: int) -> None:
        self._ends = (End(body, body),) * 2
        self._times: list[float] = []
        self._totals: list[Floats] = []
        """x, y, the heading, the two kinds of wear, and the stated variance."""

    def __bool__(self) -> bool:
        return bool(self._times)

    @property
    def time(self) -> float:
        """Of the last row."""
        return self._times[-1]

    def add(self, row: Reading) -> None:
        assert isinstance(row.kind, Odometry)
        if not self._times:  # Nobody knows when its motion began.
            self._times, self._totals = [row.time], [np.zeros(6)]
            return
        seconds, last = max(row.time - self.time, 0.0), self._totals[-1]
        stride = row.kind.strides(np.array([row.value]), np.array([seconds]))
        step = complex(*stride[0, :2]) * cmath.exp(1j * last[2])
        total = last + np.array(
            [step.real, step.imag, stride[0, 2], *wear(stride)[0], row.sigma**2]
        )
        time = self.time + seconds
        if len(self._times) > 1 and time < self._times[-2] + CLOSEST_S:
            del self._times[-1], self._totals[-1]
        self._times.append(time)
        self._totals.append(total)
        if len(self._times) > MOST_ROWS:
            del self._times[: MOST_ROWS // 4], self._totals[: MOST_ROWS // 4]

    def between(self, start: float, end: float) -> tuple[Reading, Floats]:
        """The stride as far as there are rows, and its wear."""
        start, end = (min(max(one, self._times[0]), self.time) for one in (start, end))
        before = self.at(start)
        x, y, turn, *worn, stated = (self.at(end) - before).tolist()
        step = complex(x, y) * cmath.exp(-1j * before[2])
        value = step.real, step.imag, turn, end - start
        return Reading(ODOMETRY, self._ends, end, value, max(stated, 0.0) ** 0.5), np.array(worn)

    def at(self, time: float) -> Floats:
        after = min(bisect_left(self._times, time), len(self._times) - 1)
        if not after or self._times[after] <= time:
            return self._totals[after]
        start, end = self._times[after - 1 : after + 1]
        earlier, later = self._totals[after - 1 : after + 1]
        return earlier + (later - earlier) * ((time - start) / (end - start))
