"""The neighbours' latest beliefs, and how a sensor takes its own share back out of them.

A sensor broadcasts one set of particles, not a message for each neighbour. The receiver weights the
set by one over the message that it gave in return, as Noureddine et al. remark that it can.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.particles.rings import Rings
from boxloc_core.particles.sampling import gaps, normalised

ECHO_PARTICLES = 24
"""The returned message is smooth, so a few particles describe it."""
LEAST_ECHO = 0.1
"""As a share of the mean; it keeps one stray particle from taking all the weight."""


@dataclass(frozen=True, eq=False)
class Cloud:
    """A belief as it is broadcast: equally weighted particles, or a single known position."""

    points: Floats
    sigma: float = 0.0
    """The uncertainty of a single position."""


class NeighbourClouds:
    """Arrays by slot. A known position is kept as that many equal particles."""

    def __init__(self, rings: Rings, particles: int) -> None:
        self._rings = rings
        self._sigmas = np.zeros(len(rings))
        self._said: deque[tuple[Floats, Floats]] = deque(maxlen=2)
        """This sensor's last two beliefs, each with the weights that every neighbour gives it."""
        self.clouds = np.zeros((len(rings), particles, rings.site.dim))
        self.heard = np.zeros(len(rings), dtype=bool)
        self.fixed = np.zeros(len(rings), dtype=bool)

    def hear(self, slot: int, cloud: Cloud) -> None:
        self.clouds[slot], self._sigmas[slot] = cloud.points, cloud.sigma
        self.heard[slot], self.fixed[slot] = True, len(cloud.points) == 1

    def rings(self, slots: Ints) -> Rings:
        return self._rings[slots].widened(self._sigmas[slots])

    def weights(self, slots: Ints, blur: Floats) -> Floats:
        """The weights that turn beliefs into messages; eq. 9 of Savic and Zazo (2009).

        `blur` is how much wider than the range's noise the method's messages are.
        """
        if len(self._said) < 2:  # the neighbours spoke before they had heard this sensor
            return normalised(np.ones(self.clouds[slots].shape[:2]))
        own, own_weights = self._said[0]
        rings = self.rings(slots).widened(np.hypot(blur, gaps(own)))
        copies = np.broadcast_to(own, (len(slots), *own.shape))
        return _inverse(rings.messages(self.clouds[slots], copies, own_weights[slots]))

    def remember(self, particles: Floats, slots: Ints, weights: Floats, blur: Floats) -> None:
        """Note the belief about to be broadcast, and the weighted clouds that it came from."""
        own, clouds = particles[:ECHO_PARTICLES], self.clouds[slots]
        own_weights = normalised(np.ones((len(self.heard), len(own))))
        rings = self.rings(slots).widened(np.hypot(blur, gaps(clouds)))
        own_weights[slots] = _inverse(rings.messages(own, clouds, weights))
        self._said.append((own, own_weights))


def _inverse(messages: Floats) -> Floats:
    return normalised(1 / (messages + LEAST_ECHO * messages.mean(axis=1, keepdims=True)))
