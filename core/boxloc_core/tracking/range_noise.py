"""Which readings to believe, and what they teach of the ranges' noise."""

from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Bools, Floats

WILD = 3.6
"""In standard deviations. Here an outlier becomes likelier, if 1 in 20 is one, spread over 10 m."""
HEAVY_TAIL = 2.0
"""Further out than this a reading counts for less, as with Huber's loss."""
CLIP, CLIPPED_MEAN, CLIPPED_SLOPE = 1.5, 0.778, 0.478
"""Errors teach the noise only up to so many standard deviations, or outliers would pass for it
(Huber's proposal 2). Then the mean of a clipped square, and its slope in the log variance."""
MEMORY, FIRST_WEIGHT = 250, 4
"""In readings."""
HASTE = 4.0
"""Until the memory is full, a reading counts for so many, so that a rough start soon fades."""
FIRST_SHARE = 0.003
"""Of the range: the first guess at noise that grows with it."""
LEAST_SIGMA = 0.005


class Judgement(NamedTuple):
    """Each reading against the prior and all the other believed ones."""

    believed: Bools
    error: Floats
    variance: Floats

    @property
    def deviations(self) -> Floats:
        return np.asarray(np.abs(self.error) / np.sqrt(self.variance))


def judge(surprise: Floats, spread: Floats) -> Judgement:
    """Leave out the worst, one by one. `spread` is the covariance of the `surprise`."""
    precision, believed = np.linalg.inv(spread), np.ones(len(surprise), dtype=bool)
    error, variance = surprise.copy(), np.ones(len(surprise))
    while believed.any():
        variance[believed] = 1 / precision.diagonal()[believed]
        error[believed] = (precision @ surprise)[believed] * variance[believed]
        squares = np.where(believed, error**2 / variance, 0.0)
        if squares[worst := int(squares.argmax())] < WILD**2:
            break
        believed[worst] = False
        precision = precision - np.outer(precision[worst], precision[worst]) * variance[worst]
    return Judgement(believed, error, variance)


class RangeNoise:
    """Its variance is a constant, plus a part that grows with the square of the range."""

    def __init__(self, sigma: float) -> None:
        self._usual = sigma
        self.stated = 0.0
        """The sigma that a typical reading comes with, if any."""
        self._parts = np.array([sigma**2, FIRST_SHARE**2])
        self._seen = float(FIRST_WEIGHT)

    def sigma_at(self, distance: float) -> float:
        return float(np.sqrt(self._parts @ ((self.stated / self._usual or 1.0) ** 2, distance**2)))

    def variances(self, distance: Floats, stated: Floats) -> Floats:
        """A stated sigma is scaled as the usual one has had to be."""
        return np.asarray(self._by_part(distance, stated).sum(axis=0))

    def learn(self, judgement: Judgement, distance: Floats, stated: Floats) -> None:
        """A step towards errors of the expected size, in the logarithm of each part."""
        squares = judgement.deviations**2
        # One that only just failed still says that the noise is larger than was thought.
        counts = squares < (2 * WILD) ** 2
        shares = self._by_part(distance, stated)[:, counts] / judgement.variance[counts]
        self._seen = min(self._seen + float(shares.sum()) / HASTE, MEMORY)
        steps = shares @ (np.minimum(squares[counts], CLIP**2) - CLIPPED_MEAN) / self._seen
        self._parts *= np.exp(np.clip(steps / CLIPPED_SLOPE, -1.0, 1.0))
        self._parts = np.maximum(self._parts, (LEAST_SIGMA**2, (FIRST_SHARE / 10) ** 2))

    def widen(self) -> None:
        """For when the readings fit nowhere."""
        self._parts *= 2
        self._seen = FIRST_WEIGHT

    def _by_part(self, distance: Floats, stated: Floats) -> Floats:
        relative = np.where(stated > 0, stated / self._usual, 1.0)
        return np.array([self._parts[0] * relative**2, self._parts[1] * distance**2])
