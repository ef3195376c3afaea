"""Nonparametric belief propagation (Ihler et al. 2005; section 4 of Haj Chhadé et al. 2014).

Each round a sensor moves its neighbours' particles out along the measured ranges, smooths them into
kernel densities, draws new particles from the product of those, and broadcasts them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.method import Inbox
from boxloc_core.particles.anchor_reach import AnchorNews, inside
from boxloc_core.particles.base import (
    ParticleMethod,
    ParticleOptions,
    require_between,
    require_one_of,
)
from boxloc_core.particles.detection import MOST_UNHEARD, log_unheard
from boxloc_core.particles.kernels import Mixtures
from boxloc_core.particles.neighbours import Cloud, NeighbourClouds
from boxloc_core.particles.products import gibbs_product, importance_product
from boxloc_core.particles.sampling import from_logs, normalised, resample, spread
from boxloc_core.particles.summary import summarise
from boxloc_core.sensor import Sensor

RELAYED_PARTICLES = 10
"""A two-step message is as smooth as the radio's range is long, so a few particles carry it."""
GUIDING_ANCHORS = 3
MOST_OVERSAMPLING = 10


@dataclass(frozen=True)
class NbpOptions(ParticleOptions):
    product: str = "importance"
    """How messages are multiplied: by mixture "importance" sampling, or by the "gibbs" sampler."""
    oversampling: int = 3
    """Importance sampling weighs this many candidates for each particle."""
    two_step: bool = False
    """Whether neighbours' unheard neighbours count against a place; it needs a radio range."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_one_of("product", self.product, "importance", "gibbs")
        require_between("oversampling", self.oversampling, 1, MOST_OVERSAMPLING)


@dataclass(frozen=True, eq=False)
class NbpMessage:
    anchor_news: AnchorNews | None = None
    cloud: Cloud | None = None
    relayed: Mapping[int, Floats] = field(default_factory=dict)
    """A few particles of each of the sender's neighbours, by number."""


class Nbp(ParticleMethod):
    def __init__(self, sensor: Sensor, options: NbpOptions, rng: np.random.Generator) -> None:
        super().__init__(sensor, options, rng)
        self._options = options
        self._neighbours = NeighbourClouds(self._rings, options.particles)
        self._relays = options.two_step and sensor.site.radio_range is not None
        self._one_step = {sensor.number, *sensor.ranges.neighbours.tolist()}
        self._two_step: dict[int, Floats] = {}

    def step(self, inbox: Inbox[NbpMessage]) -> NbpMessage | None:
        spoke = self._listen(inbox)
        if self._spend_update() and self._neighbours.heard.any():
            self._update()
        cloud = self._cloud_news(inbox.repeat)
        relayed = self._relay(np.flatnonzero(self._neighbours.heard) if inbox.repeat else spoke)
        anchor_news = self._anchor_reach.news(inbox.repeat)
        return NbpMessage(anchor_news, cloud, relayed) if anchor_news or cloud or relayed else None

    def _listen(self, inbox: Inbox[NbpMessage]) -> Ints:
        """Take in the messages, and return the slots that gave a new belief."""
        spoke = []
        for slot, message in inbox.messages:
            self._hear_of_anchors(slot, message.anchor_news)
            if message.cloud is not None and self._listens_to(slot, message.cloud):
                self._hear_cloud(self._neighbours, slot, message.cloud)
                spoke.append(slot)
            if self._relays:
                self._hear_relayed(message.relayed)
        return np.array(spoke, dtype=np.int64)

    def _hear_relayed(self, relayed: Mapping[int, Floats]) -> None:
        for number, points in relayed.items():
            has_room = number in self._two_step or len(self._two_step) < MOST_UNHEARD
            if has_room and number not in self._one_step:
                self._two_step[number] = points

    def _relay(self, slots: Ints) -> dict[int, Floats]:
        if not self._relays:
            return {}
        neighbours, numbers = self._neighbours, self._sensor.ranges.neighbours
        counts = np.where(neighbours.fixed, 1, RELAYED_PARTICLES)
        return {
            int(numbers[slot]): neighbours.clouds[slot, : counts[slot]].copy() for slot in slots
        }

    def _update(self) -> None:
        neighbours = self._neighbours
        slots = np.flatnonzero(neighbours.heard & ~neighbours.fixed)
        blur = neighbours.rings(slots).kernel_widths(
            spread(neighbours.clouds[slots]), self._particles
        )
        weights = neighbours.weights(slots, blur)
        messages = self._messages(slots, weights)
        if self._options.product == "gibbs":
            points, log_weights = self._gibbs_product(messages)
        else:
            count = self._options.oversampling * self._particles
            points, log_weights = self._importance_product(messages, count)
        log_weights += self._log_two_step(points)
        box = self._box()
        if (allowed := inside(box, points)).any():
            log_weights[~allowed] = -np.inf
        chosen = resample(from_logs(log_weights), self._particles, self._rng)
        particles = np.clip(points[chosen], *box)
        neighbours.remember(particles, slots, weights, blur)
        self._adopt(particles)

    def _importance_product(self, messages: Mixtures, count: int) -> tuple[Floats, Floats]:
        """Weighted points from the product of `messages` and the anchors' messages."""
        neighbours, rng = self._neighbours, self._rng
        anchors = np.flatnonzero(neighbours.fixed)
        nearest = anchors[np.argsort(self._rings.distance[anchors])[:GUIDING_ANCHORS]]
        guides = [self._rings_round(nearest)]
        if self._cloud is not None:
            # Once the belief is narrow, hardly any point of a whole ring would fall on it.
            width = self._rings.thickness[neighbours.heard].min()
            guides.append(Mixtures.around(self._cloud.points, width))
        points, log_weights = importance_product(messages, Mixtures.joined(guides), count, rng)
        exact = neighbours.rings(anchors).log_likelihood(points, neighbours.clouds[anchors, 0])
        return points, log_weights + exact

    def _gibbs_product(self, messages: Mixtures) -> tuple[Floats, Floats]:
        """A chain seldom leaves its mode, so the chains start from a small importance sample."""
        points, log_weights = self._importance_product(messages, self._particles)
        starts = points[resample(from_logs(log_weights), self._particles, self._rng)]
        anchors = self._rings_round(np.flatnonzero(self._neighbours.fixed))
        points = gibbs_product(Mixtures.joined([messages, anchors]), starts, self._rng)
        return points, np.zeros(len(points))

    def _rings_round(self, anchors: Ints) -> Mixtures:
        clouds = self._neighbours.clouds[anchors]
        weights = normalised(np.ones(clouds.shape[:2]))
        return self._neighbours.rings(anchors).propagate(clouds, weights, self._rng)

    def _log_two_step(self, points: Floats) -> Floats | float:
        shape = (RELAYED_PARTICLES, points.shape[1])
        unheard = [np.broadcast_to(cloud, shape) for cloud in self._two_step.values()]
        return log_unheard(self._sensor.site, points, np.array(unheard)) if unheard else 0.0

    # The variants change the rest.

    def _listens_to(self, slot: int, cloud: Cloud) -> bool:
        return True

    def _box(self) -> Floats:
        """Where particles may lie."""
        return self._area

    def _messages(self, slots: Ints, weights: Floats) -> Mixtures:
        clouds = self._neighbours.clouds[slots]
        return self._neighbours.rings(slots).propagate(clouds, weights, self._rng)

    def _adopt(self, particles: Floats) -> None:
        self._cloud = Cloud(particles)
        self._belief = summarise(particles, self._rings[self._neighbours.heard], self._anchor_reach)
