"""Least squares on the linearised ranges, solved by the sensors together with block Jacobi steps.

Each round a sensor moves to where its links agree best with its neighbours' last positions, with
growing momentum (heavy ball). This is no belief propagation: only positions are passed on, so one
broadcast serves all neighbours. It mends what is wrong between neighbours in a few rounds, and
what is wrong with a whole region hardly ever.
"""

import numpy as np

from boxloc_core.arrays import Bools, Floats
from boxloc_core.hybrid.neighbours import NeighbourFixes
from boxloc_core.model.kinds.range import link_geometry, typical_link
from boxloc_core.model.noise import Noise
from boxloc_core.sensor import Sensor

MOMENTUM_ROUNDS = 3
"""The momentum after k steps is k / (k + 3), as in Nesterov's method."""
OVERSHOOT = 0.7
"""The step grows by this share of the momentum. Below 1, the iteration is stable on any graph."""


class Refinement:
    def __init__(self, sensor: Sensor, neighbours: NeighbourFixes, start: Floats) -> None:
        self._sensor, self._neighbours = sensor, neighbours
        self._reach = typical_link(sensor.ranges.distance, sensor.site.sigma)
        self._noise = Noise(1.0, self._reach / sensor.site.sigma)
        self.position, self.steps = start, 0
        self._velocity = np.zeros_like(start)
        self.covariance = np.eye(len(start)) * self._reach**2
        """What it would be if the neighbours' positions were exact."""

    @property
    def stride(self) -> float:
        return float(np.linalg.norm(self._velocity))

    def step(self, links: Bools, sigma: Floats, bias: Floats | float = 0.0) -> None:
        """Move once, by these links, given each one's sigma and what the radios add to it."""
        site, ranges, identity = self._sensor.site, self._sensor.ranges, np.eye(len(self.position))
        gaps = self.position - self._neighbours.position
        length, direction = link_geometry(gaps, ranges.rise, self._reach)
        excess, slope = site.kind.excess(ranges.distance, length, self._reach)
        errors = (excess - bias) / sigma
        _, weights, errors = self._noise.weigh(errors)
        weights *= links
        along = direction * (slope / sigma)[:, None]
        information = (along.T * weights) @ along
        # A ring is curved: the worse it fits, the less its tangent is to be followed.
        bending = weights @ (np.abs(errors) * slope / sigma / length) / 2
        information += (bending + 1e-9 * information.trace() + self._reach**-2) * identity
        self.covariance = np.linalg.inv(information).astype(np.float64)
        momentum = self.steps / (self.steps + MOMENTUM_ROUNDS)
        move = self.covariance @ (along.T @ (weights * errors)) * (1 + OVERSHOOT * momentum)
        moved = (self.position + momentum * self._velocity + move).clip(site.lo, site.hi)
        self.position, self._velocity = moved, moved - self.position
        self.steps += 1
