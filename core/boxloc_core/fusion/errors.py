"""What a kind's errors are like, as learnt while the readings come.

An error has a part that is drawn anew, with the shared model's tails, and a part that stays with
its link for seconds. Each level takes Newton steps on its own likelihood, with ever smaller gain.
"""

import math

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.kind import Kind
from boxloc_core.model.noise import SHARES_WORTH, USUAL_SHARES, Noise

LASTING_S = 4.0
"""A lasting error is new after about so long."""
FINEST = 0.04
"""In a kind's first sigmas. Readings that agree better than this have been rounded or filtered."""
LEAST_LASTING = 0.2
"""Of the fresh part. No real errors are quite independent, though a log may not show it."""
WORTH, MOST_WORTH = np.array([8.0, 2.0]), np.array([400.0, 30.0])
"""In independent readings, for the fresh and the lasting part: the first guess, and the past."""
_CLIPPED_MEAN, _CLIPPED_SLOPE = 0.516, 0.4
"""Of min(z², 1) for a standard normal z: its mean, and how that follows the log of the sigma."""


class KindErrors:
    def __init__(self, kind: Kind, sigma: float | None = None) -> None:
        self._kind, self._worth = kind, WORTH.tolist()
        self.fresh = self.lasting = (sigma or kind.first_sigma) / math.sqrt(2)
        self._trend, self._counts = 0.0, SHARES_WORTH * USUAL_SHARES

    @property
    def sigma(self) -> float:
        return math.hypot(self.fresh, self.lasting)

    @property
    def is_learnt(self) -> bool:
        return bool(self._worth[0] > WORTH[0])

    def noise(self, reach: float) -> Noise:
        # Most readings are right, or a track that is lost would learn that none is.
        shares = (self._counts / self._counts.sum() + USUAL_SHARES) / 2
        return Noise(self.fresh, self._kind.span(reach), shares)

    def widen(self, factor: float) -> None:
        self.fresh, self.lasting = self.fresh * factor, self.lasting * factor

    def learn_fresh(self, squared: float, share: float, chances: Floats) -> None:
        """From an innovation's square in variances, of which the fresh part has this `share`."""
        self._counts = self._counts * (1 - 1 / MOST_WORTH[0]) + chances
        score = (min(squared, 1.0) - _CLIPPED_MEAN) * share / _CLIPPED_SLOPE
        # While the steps all go one way, the first guess is still far off.
        self._trend += (score - self._trend) / 10
        is_far = abs(self._trend) > 0.4 and self._worth[0] < MOST_WORTH[0] / 10
        self._worth[0] = min(self._worth[0] + share * share * (not is_far), MOST_WORTH[0])
        step = score / self._worth[0]
        self.fresh = max(self.fresh * math.exp(step), FINEST * self._kind.first_sigma)

    def learn_lasting(self, estimate: float, variance: float, seconds: float) -> None:
        """From a link's lasting error in sigmas, which was last read so long ago."""
        known, weight = max(1 - variance, 0.0), min(seconds / LASTING_S, 1.0)
        self._worth[1] = min(self._worth[1] + weight * known * known, MOST_WORTH[1])
        step = weight * (min(estimate * estimate, 9 * known) - known) / 2 / self._worth[1]
        self.lasting = max(self.lasting * math.exp(step), LEAST_LASTING * self.fresh)


class SiteErrors(dict[Kind, KindErrors]):
    def __init__(self, range_sigma: float | None = None) -> None:
        self._range_sigma = range_sigma

    def __missing__(self, kind: Kind) -> KindErrors:
        self[kind] = errors = KindErrors(
            kind, self._range_sigma if kind.table == "ranges" and kind.unit == "m" else None
        )
        return errors
