"""From many readings, in either direction, to one distance a link."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Readings:
    """The rows of a ranging log."""

    a: Ints
    b: Ints
    value: Floats
    """Metres, or dBm."""
    sigma: Floats
    """NaN where the row gives none."""


@dataclass(frozen=True, eq=False)
class Links:
    """One entry for each pair with a usable reading; a < b, sorted by a and then b."""

    a: Ints
    b: Ints
    distance: Floats
    sigma: Floats
    """NaN where no reading gives one."""
    dropped: Ints
    """How many of the link's readings were left out as impossible or wild."""
    disputed: Bools
    """Whether the two directions disagree."""

    def __len__(self) -> int:
        return len(self.a)


def merge_readings(readings: Readings, to_metres: Callable[[Floats], Floats] | None) -> Links:
    pairs = np.sort(np.column_stack([readings.a, readings.b]), axis=1)
    unique, link = np.unique(pairs, axis=0, return_inverse=True)
    groups = np.split(np.argsort(link, kind="stable"), np.cumsum(np.bincount(link))[:-1])
    value = np.array([np.median(readings.value[rows]) for rows in groups])
    return Links(
        a=unique[:, 0],
        b=unique[:, 1],
        distance=to_metres(value) if to_metres else value,
        sigma=np.array([readings.sigma[rows[0]] for rows in groups]),
        dropped=np.zeros(len(unique), dtype=np.int64),
        disputed=np.zeros(len(unique), dtype=bool),
    )
