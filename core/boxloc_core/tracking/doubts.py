"""Signs that a node's filter follows the wrong place."""

from collections.abc import Container

import numpy as np

from boxloc_core.arrays import Floats

SUDDEN_SHARE = 0.8
"""If so many of one step's readings do not fit, it is the node that is wrong."""
NEAR_MIRROR = 2.0
"""In standard deviations from the line or plane of its neighbours: it may have crossed that."""


class Misfits:
    """For each link, how many readings in a row have not fitted."""

    def __init__(self, dim: int) -> None:
        self._dim = dim
        self._counts: dict[int, int] = {}

    def conclude(self, fits: dict[int, bool], recent: Container[int]) -> None:
        self._counts = {one: count for one, count in self._after(fits).items() if one in recent}

    def show_it_lost(self, fits: dict[int, bool]) -> bool:
        """Nearly nothing fits, or the links that keep failing could as well be the right ones."""
        counts = self._after(fits).values()
        failing = sum(count > 1 for count in counts)
        is_sudden = [*fits.values()].count(False) >= max(self._dim + 2, SUDDEN_SHARE * len(fits))
        return is_sudden or (failing > 0 and len(counts) - failing <= max(self._dim, failing))

    def _after(self, fits: dict[int, bool]) -> dict[int, int]:
        counts = self._counts
        return counts | {one: 0 if fit else counts.get(one, 0) + 1 for one, fit in fits.items()}


def may_be_mirrored(position: Floats, covariance: Floats, others: Floats, sigma: float) -> bool:
    """Near the line or plane of its neighbours, the ranges do not tell which side it takes."""
    if len(others) < len(position):
        return False
    middle = others.mean(axis=0)
    _, extents, axes = np.linalg.svd(others - middle)
    height, variance = (position - middle) @ axes[-1], axes[-1] @ covariance @ axes[-1]
    return bool(extents[-1] <= sigma and height**2 < NEAR_MIRROR**2 * variance)
