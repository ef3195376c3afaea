"""Simulated sites that are harder than the paper's square. They state only ranges and anchors."""

from dataclasses import dataclass, replace

import numpy as np

from boxloc.errors import InputError
from boxloc.network.model import Network
from boxloc.network.presets import pairs_in_range, ranged_network
from boxloc.network.site_shapes import round_the_rim
from boxloc_core.arrays import Bools, Floats, Ints

LONG_METRES = 1.0, 8.0
SHORT_FACTOR = 0.2, 0.7
LOW_AND_HIGH = 0.1, 0.9
"""Where anchors hang on a room's walls, as shares of its height."""
LEAST_READING_SIGMAS = 0.1
"""A reading is kept above zero, since one below would be dropped and its link with it."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """A network, and all that its ranges hide. Arrays are by link of `network.links`."""

    network: Network
    """Its `truth` has the anchors' true places, and its `anchors` the stated ones."""
    sigma: float
    """The noise of a typical link, in metres."""
    outliers: Bools
    bias: Floats
    """All that delays, offset, scale and walls added."""
    description: str
    link_sigma: Floats
    delays: Floats
    """By node: what its radio adds to each of its links."""


@dataclass(frozen=True)
class HardSite:
    """Sensors spread uniformly in a box. Call it with a seed."""

    name: str
    sensors: int
    size: tuple[float, ...]
    radio_range: float
    anchors: int = 4
    anchor_square: float | None = None
    """The side of the corner that holds every anchor; without it they stand round the rim."""
    sigma: float = 0.1
    linked_share: float = 1.0
    """Of the pairs within range."""
    long_share: float = 0.0
    short_share: float = 0.0
    delay_sigma: float = 0.0
    narrow: bool = False

    def __call__(self, seed: int) -> Simulation:
        rng = generator(seed)
        truth = np.vstack([self._anchors(), rng.random((self.sensors, len(self.size))) * self.size])
        a, b = pairs_in_range(truth, self.radio_range)
        linked = rng.random(len(a)) < self.linked_share
        a, b = a[linked], b[linked]

        length = np.linalg.norm(truth[a] - truth[b], axis=1)
        delays = rng.normal(0, self.delay_sigma, len(truth))
        bias, lot = delays[a] + delays[b], rng.random(len(a))
        long, short = lot < self.long_share, lot >= 1 - self.short_share
        measured = np.where(short, length * rng.uniform(*SHORT_FACTOR, len(a)), length)
        measured += long * rng.uniform(*LONG_METRES, len(a))
        measured += bias + rng.normal(0, self.sigma, len(a))
        return Simulation(
            network=bare_network(self.name, truth, self.anchors, a, b, measured, self.sigma),
            sigma=self.sigma,
            outliers=long | short,
            bias=bias,
            description=self._description(),
            link_sigma=np.full(len(a), self.sigma),
            delays=delays,
        )

    def varied(
        self,
        *,
        nodes: int | None = None,
        anchors: int | None = None,
        radio_range: float | None = None,
        sigma: float | None = None,
    ) -> "HardSite":
        """The floor grows with `nodes`, so that the density stays; a narrow site only in length."""
        nodes = self.sensors if nodes is None else nodes
        anchors = self.anchors if anchors is None else anchors
        if nodes < 1 or anchors < 0:
            raise InputError("a preset needs at least 1 sensor, and no negative anchor count")
        growing = 1 if self.narrow else 2
        growth = (nodes / self.sensors) ** (1 / growing)
        return replace(
            self,
            sensors=nodes,
            size=(*(side * growth for side in self.size[:growing]), *self.size[growing:]),
            anchors=anchors,
            radio_range=radio_range or self.radio_range,
            sigma=sigma or self.sigma,
        )

    def _anchors(self) -> Floats:
        if len(self.size) == 2:
            return round_the_rim(self.anchors) * np.minimum(self.size, self.anchor_square or np.inf)
        # Low and high in turn on the walls, and the last in the middle of the ceiling.
        plan = round_the_rim(max(self.anchors - 1, 0))
        walls = np.column_stack([plan, np.resize(LOW_AND_HIGH, len(plan))])
        return np.asarray(np.vstack([walls, [0.5, 0.5, 1.0]])[: self.anchors] * self.size)

    def _description(self) -> str:
        faults = {
            f"{1 - self.linked_share:.0%} of links missing": self.linked_share < 1,
            f"{self.long_share:.0%} long": self.long_share,
            f"{self.short_share:.0%} short": self.short_share,
            "radio delays": self.delay_sigma,
        }
        size = " × ".join(f"{side:.0f}" for side in self.size)
        present = (fault for fault, amount in faults.items() if amount)
        return ", ".join([f"{self.name} {size} m", f"{self.sensors} sensors", *present])


def generator(seed: int) -> np.random.Generator:
    if seed < 0:
        raise InputError("a preset's seed cannot be negative; use 0 or more")
    return np.random.default_rng(seed)


def bare_network(
    name: str, truth: Floats, anchors: int, a: Ints, b: Ints, measured: Floats, sigma: float
) -> Network:
    """One link for each reading, in their order. The first `anchors` nodes are anchors."""
    measured = np.maximum(measured, LEAST_READING_SIGMAS * sigma)
    return ranged_network(name, truth, anchors, a, b, measured)


HARD_SITES = {
    site.name: site
    for site in (
        HardSite("many-hops", 300, (170.0, 170.0), 22.0),
        HardSite("patchy", 80, (80.0, 80.0), 30.0, linked_share=0.45),
        HardSite("corner-anchors", 80, (80.0, 80.0), 22.0, anchor_square=16.0),
        HardSite("tunnel", 60, (200.0, 8.0), 25.0, narrow=True),
        HardSite("wild-readings", 60, (60.0, 60.0), 24.0, long_share=0.15, short_share=0.04),
        HardSite("radio-delays", 40, (40.0, 30.0), 22.0, anchors=8, sigma=0.05, delay_sigma=0.2),
        HardSite("low-room", 20, (20.0, 15.0, 3.0), 16.0, anchors=5),
    )
}
