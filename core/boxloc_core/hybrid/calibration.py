"""The radios' noise and range offset, estimated from the residuals.

Each sensor sums up its own links and adds its neighbours' sums. That takes in a few hundred links
in a dense network and nearly all of a small one, and it needs no leader.
"""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.gaussian import Residuals
from boxloc_core.hybrid.loss import Noise
from boxloc_core.hybrid.messages import PROBES, Tally
from boxloc_core.sensor import Sensor

GUESS_FREEDOM = 1.0
"""How many residuals the first guess at the noise is worth."""
LEAST_SCALE = 0.02
UNDERSTATED = 1.6
"""A stated sigma holds unless the residuals are this many times larger."""
CORE_SIGMAS = 2.0
CORE_VARIANCE = 0.753
"""The variance of a unit Gaussian under the weights 1 / (1 + (z / CORE_SIGMAS)^4)."""
SHOULDER_SIGMAS = 2.5, 7.0
SHOULDER_SHARES = 0.035, 0.08
"""With the first share of links in the shoulder the noise is Gaussian; with the second, heavy."""
SHOULDER_FREEDOM = 25
"""How many residuals it takes to outweigh the presumption of a heavy tail."""
OFFSET_SIGMAS = 2.5
"""An offset is applied only if it stands out from its own error by this much, or by one sigma
where a heavy tail shows that the radios are far from ideal."""
WORTH_TELLING = 0.15


class Calibration:
    def __init__(self, sensor: Sensor) -> None:
        self._sensor = sensor
        self._heard: dict[int, Tally] = {}
        self._scale = 1.0
        """The latest estimate, which is refined even while a stated sigma holds."""
        self._own: Tally | None = None
        self._said: Tally | None = None
        site = sensor.site
        # Deep fades read long, and so do real radios until they show otherwise.
        self.noise = Noise(heaviness=1.0 if site.log_sigma or not site.sigma_given else 0.0)
        self.distance: Floats = sensor.ranges.distance
        """The ranges with the offset taken off."""

    @property
    def sigma(self) -> float:
        """Of a typical range."""
        return self.noise.scale * self._sensor.site.sigma

    def hear(self, slot: int, tally: Tally) -> None:
        self._heard[slot] = tally

    def update(self, residuals: Residuals | None = None) -> None:
        """Pool the neighbours' tallies with this sensor's residuals, if it has any."""
        if residuals is not None:
            self._own = self._tally(residuals)
        tallies = [*self._heard.values(), *([self._own] if self._own else [])]
        squares = freedom = excess = leverage = shoulder = 0.0
        for tally in tallies:  # Most links are counted at both of their ends, hence the halves.
            squares += tally.scale**2 * tally.freedom / 2
            freedom += tally.freedom / 2
            excess += tally.offset * tally.leverage / 2
            leverage += tally.leverage / 2
            shoulder += tally.shoulder / 2
        if freedom < 0.1:
            return
        site = self._sensor.site
        scale = max((squares / freedom) ** 0.5, LEAST_SCALE)
        scale **= freedom / (freedom + GUESS_FREEDOM)
        self._scale = scale
        if site.log_sigma:
            self.noise = Noise(scale if scale > UNDERSTATED else 1.0, heaviness=1.0)
        elif site.sigma_given and scale < UNDERSTATED:
            self.noise = Noise()
        else:
            self.noise = Noise(scale, _heaviness(shoulder, freedom))
        if not site.log_sigma and freedom > 3 and leverage > 0.1:
            self._adopt_offset(excess / leverage, self.sigma**2 / leverage)
        self.distance = self._sensor.ranges.distance - self.noise.offset

    def news(self, *, repeat: bool) -> Tally | None:
        """This sensor's tally, if it differs enough from the last one told."""
        new, old = self._own, self._said
        if new is None or not (repeat or old is None or self._differ(new, old)):
            return None
        self._said = new
        return new

    def _adopt_offset(self, offset: float, variance: float) -> None:
        bar = (OFFSET_SIGMAS + self.noise.heaviness * (1 - OFFSET_SIGMAS)) ** 2 * variance
        if offset**2 > bar:
            share = 1 - (bar / offset**2) ** 2
            self.noise = self.noise._replace(
                offset=share * offset, offset_variance=share * variance
            )

    def _tally(self, residuals: Residuals) -> Tally:
        misfit, unit = residuals.misfit, self._sensor.site.sigma
        present = residuals.trust > 0
        # A probe leaves in each link the same share of its variance as the real noise does.
        freedom = np.square(misfit[:, 2:]).sum(axis=1) * (unit / residuals.sigma) ** 2 / PROBES
        stated = misfit[:, 0] / residuals.sigma
        sigmas = stated / (max(self._scale, self.noise.scale) * np.sqrt(np.clip(freedom, 0.3, 1.0)))
        core = present / (1 + (sigmas / CORE_SIGMAS) ** 4)
        core_freedom = float(core @ freedom)
        scale = (float(core @ stated**2) / CORE_VARIANCE / (core_freedom + 1e-12)) ** 0.5

        # The offset is fitted to the part of it that moving the sensors cannot absorb.
        lever = misfit[:, 1] * residuals.trust * (unit / residuals.sigma) ** 2
        leverage = float(lever @ misfit[:, 1])
        offset = self.noise.offset + float(lever @ misfit[:, 0]) / (leverage + 1e-6)
        low, high = SHOULDER_SIGMAS
        shoulder = int(np.count_nonzero(present & (sigmas > low) & (sigmas < high)))
        return Tally(scale, core_freedom, offset, leverage, shoulder)

    def _differ(self, new: Tally, old: Tally) -> bool:
        as_stated = self._sensor.site.sigma_given and self.noise == Noise()
        tolerance = WORTH_TELLING * (3 if as_stated else 1)
        return (
            abs(new.scale - old.scale) > tolerance * self.noise.scale
            or abs(new.offset - old.offset) * new.leverage**0.5 > 2 * tolerance * self.sigma
            or abs(new.leverage - old.leverage) > 2 * tolerance * (new.leverage + 0.5)
            or (new.shoulder != old.shoulder and not as_stated)
        )


def _heaviness(shoulder: float, freedom: float) -> float:
    gaussian, heavy = SHOULDER_SHARES
    share = (shoulder + heavy * SHOULDER_FREEDOM) / (freedom + SHOULDER_FREEDOM)
    return min(max((share - gaussian) / (heavy - gaussian), 0.0), 1.0)
