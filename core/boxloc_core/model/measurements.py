"""Measurements as the readers make them, the wire carries them, and storage keeps them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.model.kinds.range import RANGING, Ranging


@dataclass(frozen=True, eq=False)
class Measurements:
    """A batch of one kind, with an entry in each array for each."""

    a: Ints
    b: Ints
    """The numbers of the two nodes."""
    value: Floats
    """In the kind's own unit, such as metres or dBm."""
    sigma: Floats
    """NaN where none is stated."""
    time: Floats | None = None
    """Seconds, if there are times; NaN where one cannot be read."""
    kind: Ranging = RANGING

    def only(self, rows: Ints | Bools | slice) -> "Measurements":
        time = None if self.time is None else self.time[rows]
        return Measurements(
            self.a[rows], self.b[rows], self.value[rows], self.sigma[rows], time, self.kind
        )

    def without_delays(self, delays: Floats) -> "Measurements":
        """As they would read from radios that add nothing. `delays` are metres, by node."""
        added = delays[self.a] + delays[self.b]
        return replace(self, value=self.kind.without_delay(self.value, added))


def ranges_of(rows: Sequence[tuple[int, int, float, float]]) -> Measurements:
    """From rows of a, b, the time and the metres."""
    a, b, time, metres = np.array(rows, dtype=float).reshape(-1, 4).T
    return Measurements(a.astype(np.int64), b.astype(np.int64), metres, metres * np.nan, time)
