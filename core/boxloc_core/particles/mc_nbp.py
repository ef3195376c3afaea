"""NBP by Monte Carlo integration and rejection sampling, then flips undone (Noureddine et al.).

The first phase needs no kernel densities: a message is the range's likelihood, averaged over the
sender's samples. The second chooses among the modes of the result, with two-step neighbours.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief
from boxloc_core.method import Inbox
from boxloc_core.particles.anchor_reach import AnchorNews
from boxloc_core.particles.base import (
    ParticleMethod,
    ParticleOptions,
    require_between,
    require_one_of,
)
from boxloc_core.particles.flips import Modes
from boxloc_core.particles.kernels import squared_distances
from boxloc_core.particles.neighbours import Cloud, NeighbourClouds
from boxloc_core.particles.regions import Samples, bounded_region, frame_box, rejection_sample
from boxloc_core.particles.sampling import gaps
from boxloc_core.particles.second_phase import SecondPhase
from boxloc_core.particles.summary import summarise
from boxloc_core.sensor import Sensor

MOST_MODES = 32


@dataclass(frozen=True)
class McNbpOptions(ParticleOptions):
    error_bound: float = 4.0
    """In sigmas: how far a range can be off, which bounds the regions."""
    candidates: int = 6
    """The most candidates that rejection sampling tries for each sample."""
    flips: str = "max-product"
    """How the second phase chooses: "max-product", "sum-product" or "none"."""
    modes: int = 8
    """The number of clusters that k-means looks for."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("error_bound", self.error_bound, 1, 100)
        require_between("candidates", self.candidates, 1, 100)
        require_one_of("flips", self.flips, "max-product", "sum-product", "none")
        require_between("modes", self.modes, 1, MOST_MODES)


@dataclass(frozen=True, eq=False)
class McNbpMessage:
    anchor_news: AnchorNews | None = None
    cloud: Cloud | None = None
    modes: Mapping[int, Modes] = field(default_factory=dict)
    """The sender's own and, relayed, its neighbours', by number."""


class McNbp(ParticleMethod):
    def __init__(self, sensor: Sensor, options: McNbpOptions, rng: np.random.Generator) -> None:
        super().__init__(sensor, options, rng)
        self._options = options
        self._neighbours = NeighbourClouds(self._rings, options.particles)
        self._samples: Samples | None = None
        self._box = self._area
        self._second_phase = SecondPhase(sensor, options.flips, options.modes)
        self.rejection_ratios: list[float] = []
        """That of each update so far."""

    @property
    def settled(self) -> bool:
        return super().settled and self._second_phase.settled

    def step(self, inbox: Inbox[McNbpMessage]) -> McNbpMessage | None:
        for slot, message in inbox.messages:
            self._hear_of_anchors(slot, message.anchor_news)
            if message.cloud is not None:
                self._hear_cloud(self._neighbours, slot, message.cloud)
            self._second_phase.hear(slot, message.modes)
        self._loosen_frame()
        if self._spend_update() and self._neighbours.heard.any():
            self._update()
        if self._second_phase.sweep(inbox.round) and self._samples is not None:
            self._belief = self._answer(self._samples, self._second_phase.weights)
        cloud, anchor_news = self._cloud_news(inbox.repeat), self._anchor_reach.news(inbox.repeat)
        modes = self._second_phase.news(inbox.repeat)
        return McNbpMessage(anchor_news, cloud, modes) if anchor_news or cloud or modes else None

    def _loosen_frame(self) -> None:
        """The sensors that stand in for anchors are bound only as far as the frame needs."""
        own = self._sensor.anchor
        if (
            own is not None
            and self._held
            and self._sensor.site.relative
            and self._anchor_reach.complete
        ):
            self._box = frame_box(own, self._anchor_reach.anchors, self._area)
            self._held = np.array_equal(*self._box)

    def _update(self) -> None:
        neighbours = self._neighbours
        slots = np.flatnonzero(neighbours.heard)
        clouds, blur = neighbours.clouds[slots], gaps(neighbours.clouds[slots])
        rings, weights = neighbours.rings(slots).widened(blur), neighbours.weights(slots, blur)
        cells = bounded_region(self._box, rings, clouds, self._options.error_bound)
        samples = self._samples = rejection_sample(
            cells,
            lambda points: np.log(rings.messages(points, clouds, weights)).sum(axis=0),
            self._particles,
            self._options.candidates,
            self._rng,
        )
        neighbours.remember(samples.points, slots, weights, blur)
        self.rejection_ratios.append(samples.rejection_ratio)
        self._cloud, self._belief = Cloud(samples.points), self._answer(samples)
        self._second_phase.begin(samples if self._updates_left == 0 else None)

    def _answer(self, samples: Samples, weights: Floats | None = None) -> Belief:
        """Eq. 11: the estimate is the sample with the highest belief, in the likeliest place."""
        rings = self._rings[self._neighbours.heard]
        belief = summarise(samples.points, rings, self._anchor_reach, weights)
        keys = [samples.log_belief] if weights is None else [samples.log_belief, weights]
        if belief.modes is not None:
            keys.append(squared_distances(samples.points, belief.modes).argmin(axis=1) == 0)
        best = samples.points[np.lexsort(keys)[-1]]
        modes = None if belief.modes is None else np.vstack([best, belief.modes[1:]])
        return replace(belief, position=best, modes=modes)
