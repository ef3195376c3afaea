"""Nonparametric boxed belief propagation (Savic and Zazo 2009).

NBP with three changes: particles stay in the box that nearby anchors allow, messages are aimed at
where the receiver believes itself to be, and a sensor whose belief stands still becomes an anchor.
"""

from dataclasses import dataclass, replace

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.belief import Status
from boxloc_core.particles.base import require_between
from boxloc_core.particles.kernels import Mixtures, rule_of_thumb
from boxloc_core.particles.nbp import Nbp, NbpOptions
from boxloc_core.particles.neighbours import Cloud
from boxloc_core.particles.rings import SHORTEST
from boxloc_core.particles.sampling import spread, unit
from boxloc_core.sensor import Sensor


@dataclass(frozen=True)
class NbbpOptions(NbpOptions):
    particles: int = 100
    two_step: bool = True
    kl_threshold: float = 0.02
    """A sensor becomes an anchor once an update changes its belief by less; 0 for never."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("kl_threshold", self.kl_threshold, 0, 10)


class Nbbp(Nbp):
    def __init__(self, sensor: Sensor, options: NbbpOptions, rng: np.random.Generator) -> None:
        super().__init__(sensor, options, rng)
        self._kl_threshold = options.kl_threshold

    def _box(self) -> Floats:
        return self._tether.box

    def _messages(self, slots: Ints, weights: Floats) -> Mixtures:
        """Eqs. 10 to 12: each of the sender's particles moves towards one of the receiver's."""
        if self._cloud is None:
            return super()._messages(slots, weights)
        clouds = self._neighbours.clouds[slots]
        directions = unit(self._cloud.points - clouds)
        messages = self._neighbours.rings(slots).propagate(clouds, weights, self._rng, directions)
        return replace(messages, widths=rule_of_thumb(messages.centres))

    def _adopt(self, particles: Floats) -> None:
        before = self._cloud
        super()._adopt(particles)
        # The mean of several places is none of them, so only a located sensor may be an anchor.
        if before is not None and self._belief.status is Status.LOCATED:
            self._held = kl_divergence(particles, before.points) < self._kl_threshold
        if self._held:
            self._cloud = Cloud(self._belief.position[None], float(spread(particles)))


def kl_divergence(new: Floats, old: Floats) -> float:
    """Eq. 18, between the kernel densities of two sets of particles; never negative."""
    width = max(float(rule_of_thumb(new)), SHORTEST)
    both = Mixtures.joined([Mixtures.around(new, width), Mixtures.around(old, width)])
    now, before = both.density(new)
    return abs(float(np.log(now / before).mean()))
