"""The Gaussian stage: least squares on the linearised ranges, solved by the sensors together.

Each round a sensor moves to where its links agree best with its neighbours' last positions, with
momentum (block Jacobi, heavy ball). At rest this is the mean that Gaussian belief propagation
finds, but one broadcast serves all neighbours.

The same linear system is solved for further right-hand sides, the `response`: an offset on all
ranges, and probes of ±1 sigma on each. The probes' scatter is a sample of the true posterior,
loops included, where belief propagation's own covariances come out too small.
"""

from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.loss import trust
from boxloc_core.hybrid.messages import PROBES, Fix
from boxloc_core.hybrid.neighbours import Neighbours
from boxloc_core.sensor import Sensor

MOMENTUM = 0.65
SLACK_DECAY = 0.7
SLACK_PER_STEP = 1.0


class Residuals(NamedTuple):
    """How each link fits, by slot."""

    misfit: Floats
    """Shape (links, 2 + PROBES): what is left of the range, of a unit offset and of each probe."""
    sigma: Floats
    trust: Floats
    """Zero where the neighbour has no fix."""


class Refinement:
    def __init__(self, sensor: Sensor, neighbours: Neighbours, start: Floats, slack: float) -> None:
        self._sensor, self._neighbours = sensor, neighbours
        self._state = np.zeros((2 + PROBES, sensor.site.dim))
        self._state[0] = start
        if neighbours.fixed.any() and sensor.anchor is None:
            self._state[1:] = neighbours.response[neighbours.fixed].mean(axis=0)
        self._velocity = np.zeros_like(self._state)
        self._signs = _probe_signs(sensor.number, sensor.ranges.neighbours)
        self._rise_squared = sensor.ranges.rise**2 + (1e-3 * sensor.site.sigma) ** 2
        self._identity = np.eye(sensor.site.dim)
        self._weakest = 1 / (sensor.ranges.distance.max(initial=0.0) + sensor.site.sigma) ** 2
        self._own_covariance = self._identity * slack**2
        self._pull = np.zeros((len(sensor.ranges), sensor.site.dim))
        self._direction = self._pull
        self.slack = slack
        self.age = 0

    @property
    def position(self) -> Floats:
        return np.array(self._state[0])

    @property
    def spread(self) -> float:
        return float(self._own_covariance.trace() / len(self._identity)) ** 0.5

    def fix(self, *, tied: bool) -> Fix:
        state = self._state.copy()
        return Fix(state[0], state[1:], self.slack, self.spread, tied)

    def step(self, distance: Floats, noise: float) -> Residuals:
        """Move once, given the calibrated ranges and the factor on their stated sigmas."""
        sensor, others, state = self._sensor, self._neighbours, self._state
        site = sensor.site
        gap = state[0] - others.position
        length = np.sqrt((gap * gap).sum(axis=1) + self._rise_squared)
        direction = gap / length[:, None]
        if site.log_sigma:
            residual, sigma = length * np.log(distance / length), length * site.log_sigma
        else:
            residual, sigma = distance - length, sensor.ranges.sigma
        misfit = self._signs * (sigma / site.sigma)[:, None]
        misfit[:, 0], misfit[:, 1] = residual, 1.0
        misfit[:, 1:] -= ((state[1:] - others.response) @ direction[:, :, None])[:, :, 0]
        variance = (noise * sigma) ** 2 + others.slack**2
        believed = trust(residual / np.sqrt(variance + self.slack**2)) * others.fixed
        self.age += 1
        if sensor.anchor is None or sensor.anchor_sigma:
            self._move(direction, believed / variance, misfit, length, noise)
        return Residuals(misfit, sigma, believed)

    def _move(
        self, direction: Floats, weight: Floats, misfit: Floats, length: Floats, noise: float
    ) -> None:
        sensor, state = self._sensor, self._state
        pull = direction * weight[:, None]
        information, force = pull.T @ direction, misfit.T @ pull
        if sensor.anchor is not None:
            information += self._identity / sensor.anchor_sigma**2
            force += (self._survey(sensor.anchor, noise) - state) / sensor.anchor_sigma**2
        # A ring is curved: the worse it fits, the less its tangent is to be followed.
        bending = weight @ (np.abs(misfit[:, 0]) / length) / 2 + self._weakest
        inverse = np.linalg.inv(information + bending * self._identity)
        self._velocity = MOMENTUM * self._velocity + force @ inverse
        state += self._velocity
        if sensor.anchor is None:
            state[0] = np.minimum(np.maximum(state[0], sensor.site.lo), sensor.site.hi)
        stride = float(self._velocity[0] @ self._velocity[0]) ** 0.5
        self.slack = max(SLACK_DECAY * self.slack, SLACK_PER_STEP * stride)
        self._own_covariance, self._pull, self._direction = inverse, pull, direction

    def _survey(self, anchor: Floats, noise: float) -> Floats:
        """An uncertain anchor's surveyed position, probed like a range."""
        sensor = self._sensor
        target = _probe_signs(sensor.number, -1 - np.arange(len(anchor))).T
        target *= sensor.anchor_sigma / (noise * sensor.site.sigma)
        target[0], target[1] = anchor, 0.0
        return target

    def covariance(self, noise: float, offset_variance: float) -> Floats:
        """The sensor's own share, which is exact, plus what its neighbours' errors pass on."""
        along = (self._neighbours.response @ self._direction[:, :, None])[:, :, 0]
        passed_on = along[:, 1:].T @ self._pull @ self._own_covariance
        scatter = passed_on.T @ passed_on * ((noise * self._sensor.site.sigma) ** 2 / PROBES)
        drift = self._state[1, :, None] * self._state[1] * offset_variance
        return np.asarray(self._own_covariance + scatter + drift + self.slack**2 * self._identity)


def _probe_signs(number: int, others: Floats) -> Floats:
    """Rows of ±1 that look random, and on which both ends of each link agree (SplitMix64)."""
    low, high = np.minimum(number, others), np.maximum(number, others)
    bits = (low * 1_000_003 + high).astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    chosen = bits[:, None] >> np.arange(62 - PROBES, 64, dtype=np.uint64) & np.uint64(1)
    return np.asarray(2.0 * chosen - 1.0)
