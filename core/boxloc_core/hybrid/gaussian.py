"""The Gaussian stage: least squares on the linearised ranges, solved by the sensors together.

Each round a sensor moves to where its links agree best with its neighbours' last positions, with
growing momentum (block Jacobi, heavy ball). At rest this is the mean that Gaussian belief
propagation finds, but one broadcast serves all neighbours.

The same linear system is solved for further right-hand sides: an offset on all ranges, and probes
of ±1 sigma on each. The probes' scatter is a sample of the true posterior, loops included, where
belief propagation's own covariances come out too small.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.hybrid.loss import Noise
from boxloc_core.hybrid.messages import PROBES, STATE_ROWS, Fix, Landmark
from boxloc_core.hybrid.neighbours import Neighbours
from boxloc_core.hybrid.shadowing import Shadowing
from boxloc_core.sensor import Sensor

MOMENTUM_ROUNDS = 6
"""The momentum reaches a half at this age."""
MOST_MOMENTUM = 0.82
OVERSHOOT = 0.7
"""The step grows by this share of the momentum. Below 1, the iteration is stable on any graph."""
RESTLESS_AGE = 30
"""A sensor that still moves by then is swinging between links that disagree, and is damped."""
SLACK_DECAY = 0.7
FEW_PROBES = 1.4
"""An ellipse from so few samples must be wider to hold 95 %: 1.8 times if they were all it had."""
LEAST_BENDING = 1e-10
"""Keeps the system regular however small sigma is."""
RADIOS_DIFFER = 0.1
"""Radios that share an offset differ among themselves by this share of it."""


class Residuals(NamedTuple):
    """How each link fits, by slot."""

    misfit: Floats
    """Shape (links, STATE_ROWS): what is left of the range, of a unit offset and of each probe."""
    sigma: Floats
    """As stated."""
    trust: Floats
    """Zero where the neighbour has no fix."""


class Refinement:
    def __init__(
        self,
        sensor: Sensor,
        neighbours: Neighbours,
        landmarks: Sequence[Landmark],
        start: Floats,
        slack: float,
    ) -> None:
        self._sensor, self._neighbours = sensor, neighbours
        site, ranges = sensor.site, sensor.ranges
        self.state = np.zeros((STATE_ROWS, site.dim))
        self.state[0] = start
        self.slack = self.spread = slack
        self.age = 0
        """The steps since it began, or since it was last disturbed."""
        self._velocity = np.zeros_like(self.state)
        self._signs = _probe_signs(sensor.number, ranges.neighbours)
        self._rise_squared = ranges.rise**2 + (1e-3 * site.sigma) ** 2
        self._identity = np.eye(site.dim)
        self._weakest = 1 / (ranges.distance.max(initial=0.0) + site.sigma) ** 2
        self._own_covariance = self._identity * slack**2
        self._pull = self._direction = np.zeros((len(ranges), site.dim))
        self._shadowing = Shadowing(sensor, neighbours) if site.log_sigma else None
        self._overlap = self._shadowing.overlap if self._shadowing else 1.0
        self._prior = self._shadowing.among(landmarks) if self._shadowing else None
        if sensor.anchor is not None and sensor.anchor_sigma:
            self._prior = sensor.anchor, self._identity / sensor.anchor_sigma**2

    @property
    def gain(self) -> float:
        return self._shadowing.gain if self._shadowing else 0.0

    def step(self, distance: Floats, noise: Noise) -> Residuals:
        """Move once, given the calibrated ranges."""
        sensor, others, shadowing = self._sensor, self._neighbours, self._shadowing
        gaps = self.state - others.state
        squared = np.square(gaps[:, 0]).sum(axis=1) + self._rise_squared
        if shadowing:  # Two sensors are never known to be closer than they are known at all.
            length = np.sqrt(squared + self.spread**2 + others.spread**2)
            residual = length * shadowing.excess(distance, length)
            sigma = length * (sensor.site.log_sigma or 0.0)
        else:
            length = np.sqrt(squared)
            residual, sigma = distance - length, sensor.ranges.sigma
        direction = gaps[:, 0] / length[:, None]
        misfit = self._signs * (sigma / sensor.site.sigma)[:, None]
        misfit[:, 1] = 1.0
        misfit -= (gaps @ direction[:, :, None])[:, :, 0]
        misfit[:, 0] = residual
        # Slack widens the loss, which therefore tightens as the sensors come to rest.
        at_rest = np.square(noise.scale * sigma)
        variance = at_rest + np.square(others.slack)
        widened = variance + self.slack**2
        trust = noise.trust(residual / np.sqrt(widened), 1 - at_rest / widened) * others.fixed
        if sensor.anchor is None or sensor.anchor_sigma:
            self._move(direction, trust / (variance * self._overlap), misfit, length, noise)
        if shadowing:
            shadowing.learn_gain(residual / length, trust)
        self.age += 1
        return Residuals(misfit, sigma, trust)

    def fix(self, *, tied: bool) -> Fix:
        response = self.state[1:]
        # A power of two, which the wire carries exactly.
        unit = 2.0 ** math.frexp(max(float(np.abs(response).max()), 1e-2) / 127)[1]
        steps = np.rint(response / unit).astype(np.int8).tobytes()
        position = tuple(self.state[0].tolist())
        return Fix(position, steps, unit, self.slack, self.spread, self.gain, tied)

    def covariance(self, noise: Noise) -> Floats:
        """The sensor's own share, which is exact, plus what its neighbours' errors pass on."""
        along = (self._neighbours.state[:, 2:] @ self._direction[:, :, None])[:, :, 0]
        passed_on = along.T @ self._pull @ self._own_covariance
        probe_variance = (noise.scale * self._sensor.site.sigma) ** 2 * self._overlap * FEW_PROBES
        covariance: Floats = self._own_covariance + passed_on.T @ passed_on * (
            probe_variance / PROBES
        )
        covariance *= 1 + noise.heaviness  # A long tail is wider than the core that sigma measures.
        covariance += (self.slack**2 + (RADIOS_DIFFER * noise.offset) ** 2) * self._identity
        if noise.offset_variance:
            covariance += np.outer(self.state[1], self.state[1]) * noise.offset_variance
        return covariance

    def _move(
        self, direction: Floats, weight: Floats, misfit: Floats, length: Floats, noise: Noise
    ) -> None:
        sensor, state = self._sensor, self.state
        pull = direction * weight[:, None]
        information, force = pull.T @ direction, misfit.T @ pull
        if self._prior:
            mean, precision = self._prior
            information += precision
            force += (self._probed(mean, noise) - state) @ precision
        # A ring is curved: the worse it fits, the less its tangent is to be followed.
        bending = weight @ (np.abs(misfit[:, 0]) / length + LEAST_BENDING) / 2 + self._weakest
        inverse = np.linalg.inv(information + bending * self._identity)

        momentum = min(self.age / (self.age + MOMENTUM_ROUNDS), MOST_MOMENTUM)
        stretch = 1 + OVERSHOOT * momentum
        if self.age > RESTLESS_AGE:
            momentum, stretch = momentum / 2, RESTLESS_AGE / self.age / 2
        moved = state + momentum * self._velocity + force @ (inverse * stretch)
        if sensor.anchor is None:
            moved[0] = np.minimum(np.maximum(moved[0], sensor.site.lo), sensor.site.hi)
        self.state, self._velocity = moved, moved - state
        stride = float(self._velocity[0] @ self._velocity[0]) ** 0.5
        self.slack = max(SLACK_DECAY * self.slack, stride)
        self.spread = (float(inverse.trace()) / len(inverse)) ** 0.5
        self._own_covariance, self._pull, self._direction = inverse, pull, direction

    def _probed(self, mean: Floats, noise: Noise) -> Floats:
        """The prior's mean as a state. An uncertain anchor's survey is probed like a range."""
        sensor = self._sensor
        target = _probe_signs(sensor.number, -1 - np.arange(len(mean))).T
        target *= sensor.anchor_sigma / (noise.scale * sensor.site.sigma)
        target[0], target[1] = mean, 0.0
        return target


def _probe_signs(number: int, others: Ints) -> Floats:
    """Rows of ±1 that look random, and on which both ends of each link agree (SplitMix64)."""
    low, high = np.minimum(number, others), np.maximum(number, others)
    bits = (low * 1_000_003 + high).astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    chosen = bits[:, None] >> np.arange(64 - STATE_ROWS, 64, dtype=np.uint64) & np.uint64(1)
    return np.asarray(2.0 * chosen - 1.0)
