"""What the ranges' errors are like, and how far a link that fits badly is believed."""

from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats

LONG_SIGMAS = 2.9
"""A range that reads this long counts half."""
SHOULDER = 6.0
"""With a heavy tail the loss is Cauchy's, and a range counts half at LONG_SIGMAS / √SHOULDER."""
SHORT_SIGMAS = 4.0


class Noise(NamedTuple):
    scale: float = 1.0
    """The factor on the stated sigmas."""
    heaviness: float = 0.0
    """From 0 for Gaussian errors with gross outliers, to 1 for a long tail of slight ones."""
    offset: float = 0.0
    """What the radios add to every range."""
    offset_variance: float = 0.0

    def trust(self, sigmas: Floats, looseness: Floats) -> Floats:
        """A link's weight, from how many sigmas it reads too long.

        It is near 1 for Gaussian noise, so clean data lose nothing. A range that reads long is
        soon taken for obstructed. One that reads short has no such excuse, and fades more slowly.
        `looseness` is the share of each link's variance that comes from sensors still on the move.
        While it is high, obstructed links cannot be told yet, so all long ones count for less.
        """
        long = np.square(np.clip(sigmas / LONG_SIGMAS, 0.0, 1e6))
        short = np.clip(sigmas / -SHORT_SIGMAS, 0.0, 1e6)
        gross = (long / (1 + self.heaviness)) ** 5
        return np.asarray(
            1 / (1 + SHOULDER * np.maximum(self.heaviness, looseness) * long + gross + short**3)
        )
