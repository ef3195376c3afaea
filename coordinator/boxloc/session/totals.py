"""The nodes' counters, added up over all the processes that have played each sensor."""

import numpy as np

from boxloc.results.history import BYTE_COUNTS
from boxloc_proto.schema.control_pb2 import Counters

_COUNTS = (*BYTE_COUNTS, "cpu_s", "rejected", "replayed", "timeouts")


class CounterTotals:
    def __init__(self, count: int) -> None:
        self._last = np.zeros((count, len(_COUNTS)))
        self._totals = np.zeros((count, len(_COUNTS)))
        self.largest_frame = 0
        self.has_kernel_counts = False

    def add_node(self, number: int) -> None:
        if number == len(self._last):
            self._last = np.pad(self._last, ((0, 1), (0, 0)))
            self._totals = np.pad(self._totals, ((0, 1), (0, 0)))

    def start_over(self, number: int) -> None:
        """A new process counts from zero."""
        self._last[number] = 0

    def enter(self, number: int, counters: Counters) -> list[float]:
        """Book a report, and return by how much each of `BYTE_COUNTS` has grown."""
        now = np.array([getattr(counters, name) for name in _COUNTS])
        growth = np.fmax(now - self._last[number], 0)
        self._last[number] = now
        self._totals[number] += growth
        self.largest_frame = max(self.largest_frame, counters.largest_frame)
        self.has_kernel_counts = self.has_kernel_counts or counters.HasField("ip")
        return list(growth[: len(BYTE_COUNTS)].tolist())

    def total(self, name: str) -> float:
        return float(self._totals[:, _COUNTS.index(name)].sum())

    def most(self, name: str) -> float:
        """The largest total of any one node."""
        return float(self._totals[:, _COUNTS.index(name)].max(initial=0))
