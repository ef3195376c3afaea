"""Nonparametric boxed belief propagation (Savic and Zazo 2009).

NBP with three changes: particles stay in the box that nearby anchors allow, messages are aimed at
where the receiver believes itself to be, and a sensor whose belief stands still becomes an anchor.
"""

from dataclasses import dataclass, replace

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.belief import Status
from boxloc_core.particles.base import require_between
from boxloc_core.particles.kernels import Mixtures, bell, kernel_sums, rule_of_thumb
from boxloc_core.particles.nbp import Nbp, NbpOptions
from boxloc_core.particles.neighbours import Cloud
from boxloc_core.particles.rings import SHORTEST, Rings
from boxloc_core.particles.sampling import spread, unit
from boxloc_core.sensor import Sensor

LEAST_DENSITY = 0.05
"""As a share of the mean; it keeps one stray direction from taking all the weight."""


@dataclass(frozen=True)
class NbbpOptions(NbpOptions):
    particles: int = 100
    two_step: bool = True
    kl_threshold: float = 0.02
    """A sensor becomes an anchor once an update changes its belief by less; 0 for never."""

    reweigh: bool = True
    """Whether aimed particles are weighted by one over their direction's density, as Ihler et al.
    do. The paper leaves that out, and so counts a sensor's own belief once for each neighbour."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("kl_threshold", self.kl_threshold, 0, 10)


class Nbbp(Nbp):
    def __init__(self, sensor: Sensor, options: NbbpOptions, rng: np.random.Generator) -> None:
        super().__init__(sensor, options, rng)
        self._kl_threshold, self._reweighs = options.kl_threshold, options.reweigh

    def _box(self) -> Floats:
        return self._anchor_reach.box

    def _messages(self, slots: Ints, weights: Floats) -> Mixtures:
        """Eqs. 10 to 12: each of the sender's particles moves towards one of the receiver's."""
        if self._cloud is None:
            return super()._messages(slots, weights)
        clouds, rings = self._neighbours.clouds[slots], self._neighbours.rings(slots)
        directions = unit(self._cloud.points - clouds)
        if self._reweighs:
            directions, density = _scattered(directions, rings, self._rng)
            weights = weights / density
        messages = rings.propagate(clouds, weights, self._rng, directions)
        widths = np.minimum(messages.widths, rule_of_thumb(messages.centres))
        return replace(messages, widths=np.maximum(widths, SHORTEST))

    def _adopt(self, particles: Floats) -> None:
        before = self._cloud
        super()._adopt(particles)
        # The mean of several places is none of them, so only a located sensor may be an anchor.
        if before is not None and self._belief.status is Status.LOCATED:
            self._held = kl_divergence(particles, before.points) < self._kl_threshold
        if self._held:
            self._cloud = Cloud(self._belief.position[None], float(spread(particles)))


def _scattered(aims: Floats, rings: Rings, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Directions from a kernel density round each ring's `aims`, and that density at each."""
    angles = np.minimum(spread(aims) + rings.thickness / rings.distance, 1)[:, None, None]
    directions = unit(aims + angles * rng.standard_normal(aims.shape))
    ones = np.ones(aims.shape[:2])
    density = kernel_sums(directions / angles, aims / angles, ones, lambda table, _: bell(table))
    return directions, density + LEAST_DENSITY * density.mean(axis=1, keepdims=True)


def kl_divergence(new: Floats, old: Floats) -> float:
    """Eq. 18, which takes each belief at its own particles: it is the change in entropy."""
    return abs(_mean_log_density(new) - _mean_log_density(old))


def _mean_log_density(points: Floats) -> float:
    width = max(float(rule_of_thumb(points)), SHORTEST)
    return float(np.log(Mixtures.around(points, width).density(points)).mean())
