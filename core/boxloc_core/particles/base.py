"""What the particle methods share as objects: options, the anchors' part, and when to stop."""

from dataclasses import dataclass

import numpy as np

from boxloc_core.belief import Belief, Status
from boxloc_core.particles.anchor_reach import AnchorNews, AnchorReach
from boxloc_core.particles.neighbours import Cloud, NeighbourClouds
from boxloc_core.particles.rings import Rings
from boxloc_core.particles.summary import anywhere_in
from boxloc_core.sensor import Sensor

FEWEST_PARTICLES, MOST_PARTICLES = 10, 1000
MOST_ITERATIONS = 100


def require_between(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise ValueError(f"option {name} must lie between {least} and {most}, not {value}")


def require_one_of(name: str, value: str, *choices: str) -> None:
    if value not in choices:
        raise ValueError(f"option {name} must be one of {', '.join(choices)}, not {value!r}")


@dataclass(frozen=True)
class ParticleOptions:
    particles: int = 200
    iterations: int = 6
    """How often a sensor updates its belief, counted from its last news of an anchor."""

    def __post_init__(self) -> None:
        require_between("particles", self.particles, FEWEST_PARTICLES, MOST_PARTICLES)
        require_between("iterations", self.iterations, 1, MOST_ITERATIONS)


class ParticleMethod:
    """Random beliefs never stop changing, so a sensor has a budget of updates.

    The budget is renewed by news of an anchor, which can come at most dim + 1 times. A sensor that
    no anchor reaches does nothing at all.
    """

    def __init__(self, sensor: Sensor, options: ParticleOptions, rng: np.random.Generator) -> None:
        self._sensor, self._rng = sensor, rng
        self._particles, self._iterations = options.particles, options.iterations
        self._area = np.array([sensor.site.lo, sensor.site.hi])
        self._rings = Rings.of(sensor)
        self._anchor_reach = AnchorReach(sensor)
        self._updates_left = 0
        self._held = sensor.anchor is not None
        """Whether the position is known, so that there is nothing to update."""
        self._belief = anywhere_in(self._area)
        self._cloud: Cloud | None = None
        self._told: Cloud | None = None
        if sensor.anchor is not None:
            self._cloud = Cloud(sensor.anchor[None], sensor.anchor_sigma)
            covariance = sensor.anchor_sigma**2 * np.eye(sensor.site.dim)
            self._belief = Belief(Status.ANCHOR, sensor.anchor, covariance)

    @property
    def settled(self) -> bool:
        return self._held or self._updates_left == 0

    def belief(self) -> Belief:
        return self._belief

    def _hear_of_anchors(self, slot: int, anchor_news: AnchorNews | None) -> None:
        if anchor_news is not None and self._anchor_reach.hear(slot, anchor_news):
            self._updates_left = self._iterations

    def _hear_cloud(self, neighbours: NeighbourClouds, slot: int, cloud: Cloud) -> None:
        if not neighbours.heard[slot]:
            self._update_once_more()
        neighbours.hear(slot, cloud)

    def _cloud_news(self, repeat: bool) -> Cloud | None:
        """The belief, if the neighbours have not been told it yet."""
        due, self._told = repeat or self._cloud is not self._told, self._cloud
        return self._cloud if due else None

    def _update_once_more(self) -> None:
        """For a neighbour that speaks for the first time, perhaps long after the others."""
        self._updates_left = max(self._updates_left, 1)

    def _spend_update(self) -> bool:
        """Whether an update is due in this step."""
        due = not self._held and self._updates_left > 0
        self._updates_left -= due
        return due
