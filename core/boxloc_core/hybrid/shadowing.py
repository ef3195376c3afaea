"""What the Gaussian stage does differently where ranges come from signal strength.

Their error is log-normal, and so large that plain least squares chases it. It is also shared
between links: one antenna is weaker than another, and one wall shadows many paths.
"""

from collections.abc import Sequence

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.messages import Landmark
from boxloc_core.hybrid.neighbours import Neighbours
from boxloc_core.sensor import Sensor

GAIN_SHARE = 0.25
"""The standard deviation of an antenna's gain, as a share of a link's."""
CORRELATION = 0.1
"""Between the errors of two links of one sensor."""


class Shadowing:
    def __init__(self, sensor: Sensor, neighbours: Neighbours) -> None:
        self._sensor, self._neighbours = sensor, neighbours
        self.gain = 0.0
        self.overlap = 1 + CORRELATION * max(len(sensor.ranges) - 1, 0)
        """How many of the sensor's links it takes to tell as much as one independent one."""

    def excess(self, distance: Floats, length: Floats) -> Floats:
        """How much too long each link reads, in ln(distance), beyond what the antennas explain."""
        return np.asarray(np.log(distance / length) - self.gain - self._neighbours.gain)

    def learn_gain(self, excess: Floats, trust: Floats) -> None:
        """Half a step, since the other end of each link takes one too."""
        prior = 1 / GAIN_SHARE**2
        self.gain += float((trust @ excess - prior * self.gain) / (trust.sum() + prior)) / 2

    def among(self, landmarks: Sequence[Landmark]) -> tuple[Floats, Floats] | None:
        """A broad prior, as mean and precision: a sensor is near the anchors that it hears."""
        ranges, dim = self._sensor.ranges, self._sensor.site.dim
        heard = np.array([one.position for one in landmarks if one.number in ranges.neighbours])
        if len(heard) <= dim:
            return None
        covariance = np.cov(heard.T) + np.median(ranges.distance) ** 2 / dim * np.eye(dim)
        return heard.mean(axis=0), np.linalg.inv(covariance).astype(np.float64)
