"""Runs a sensor's Gaussian stage: when to calibrate, when to speak, and when to stop."""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.calibration import Calibration
from boxloc_core.hybrid.gaussian import Refinement, Residuals
from boxloc_core.hybrid.messages import Fix, Tally
from boxloc_core.hybrid.neighbours import Neighbours
from boxloc_core.sensor import Sensor

LEAST_STEPS = 9
CALIBRATE_EVERY = 3
WORTH_TELLING = 0.009
"""In sigmas. The bar doubles by the age of `PATIENCE`, and then rises steeply."""
PATIENCE = 21
ALWAYS_WORTH_TELLING = 0.5
RESPONSE_SHARE = 0.15
SLACK_SHARE = 0.1
"""How much a change in these counts, beside one in position."""
DISTURBED_AGE = 8
MOST_DISTURBANCES = 12
MOST_FIXES = 120
"""Whatever the ranges are, a sensor falls silent in the end."""


class Finisher:
    def __init__(
        self,
        sensor: Sensor,
        neighbours: Neighbours,
        calibration: Calibration,
        refinement: Refinement,
    ) -> None:
        self._sensor, self._neighbours, self._calibration = sensor, neighbours, calibration
        self.refinement = refinement
        self.residuals: Residuals | None = None
        self.steps = 0
        self.busy = True
        self._said: tuple[Fix, Floats] | None = None
        self._fixes_said = self._disturbances = self._arrivals = 0
        self._noise = calibration.noise

    def step(self, *, repeat: bool) -> tuple[Fix | None, Tally | None]:
        """Move once, and return what is worth telling."""
        refinement, calibration = self.refinement, self._calibration
        self.residuals = refinement.step(calibration.distance, calibration.noise)
        self.steps += 1
        tally = None
        due = self.steps >= LEAST_STEPS - CALIBRATE_EVERY and self.steps % CALIBRATE_EVERY == 0
        if (due or repeat) and self._may_speak(repeat):
            calibration.update(self.residuals if due else None)
            tally = calibration.news(repeat=repeat)
        self._notice_disturbance()

        tied = self._neighbours.tied or self._sensor.anchor is not None
        speak = self._may_speak(repeat) and (repeat or self._is_news(tied))
        self._fixes_said += speak or tally is not None
        # A calibration that has just changed must be checked by another.
        checking = tally is not None or (self.busy and not due and self.refinement.age < PATIENCE)
        self.busy = self._may_speak(False) and (speak or checking or self.steps < LEAST_STEPS)
        if not speak:
            return None, tally
        fix = refinement.fix(tied=tied)
        self._said = fix, refinement.state
        return fix, tally

    def _may_speak(self, asked: bool) -> bool:
        return asked or self._fixes_said < MOST_FIXES

    def _notice_disturbance(self) -> None:
        """A late neighbour or a new calibration moves the goal, which is worth more patience."""
        noise, sigma = self._calibration.noise, self._calibration.sigma
        disturbed = (
            self._neighbours.arrivals != self._arrivals
            or abs(noise.offset - self._noise.offset) > sigma / 2
            or not 0.75 < noise.scale / self._noise.scale < 1.33
            or self.refinement.slack > sigma
        )
        if disturbed:
            self._arrivals, self._noise = self._neighbours.arrivals, noise
            if self.refinement.age > DISTURBED_AGE and self._disturbances < MOST_DISTURBANCES:
                self.refinement.age = DISTURBED_AGE
                self._disturbances += 1

    def _is_news(self, tied: bool) -> bool:
        if self._said is None or self._said[0].tied != tied:
            return True
        now, (said, said_state) = self.refinement, self._said
        unit = min(self._calibration.sigma, 3 * now.spread or np.inf)
        position, *response = np.abs(now.state - said_state).max(axis=1).tolist()
        change = max(position, SLACK_SHARE * abs(now.slack - said.slack)) / unit
        change = max(change, RESPONSE_SHARE * max(response), abs(now.gain - said.gain))
        bar = min(WORTH_TELLING * (1 + (now.age / PATIENCE) ** 12), ALWAYS_WORTH_TELLING)
        return bool(change > bar)
