"""Factors for what is known beforehand. Their residuals are in standard deviations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.model.factor import Residuals

AREA_GIVE = 0.25
"""In a range's sigmas: how far a node may stray from a stated area. A hard edge stalls a fit."""


@dataclass(frozen=True, eq=False)
class GaussianPrior:
    mean: Floats
    """Shape (count, size)."""
    root: Floats
    """Shape (count, rank, size): a square root of the precision, which may leave some free."""

    @classmethod
    def round(cls, mean: Floats, sigma: Floats) -> "GaussianPrior":
        """With one sigma for each variable, in every direction."""
        return cls(mean, np.eye(mean.shape[1]) / sigma[:, None, None])

    def __call__(self, variables: Sequence[Floats], /) -> Residuals:
        return Residuals(np.einsum("nrs,ns->nr", self.root, self.mean - variables[0]), [self.root])


@dataclass(frozen=True, eq=False)
class InsideArea:
    """Points cost nothing between the two corners."""

    lo: Floats
    hi: Floats
    give: float

    def __call__(self, variables: Sequence[Floats], /) -> Residuals:
        [points] = variables
        inward = (points.clip(self.lo, self.hi) - points) / self.give
        return Residuals(inward, [np.eye(points.shape[1]) * (inward != 0)[:, None] / self.give])
