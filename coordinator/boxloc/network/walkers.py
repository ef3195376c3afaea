"""Simulated walkers on smooth random paths in a square, with anchors on its rim."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from boxloc.errors import InputError
from boxloc.limits import MAX_ROWS
from boxloc.network.model import Network, TruePaths
from boxloc.network.presets import pairs_in_range, ranged_network
from boxloc_core.arrays import Floats
from boxloc_core.model.measurements import Measurements

PATH_STEP_S = 0.1
TURN_SIGMA, TURN_MEMORY_S = 0.3, 3.0
"""A walker's rate of turn, in radians a second, wanders by this much over this time."""
WALL_S = 4.0
"""So long before it would reach a wall, a walker begins to turn away."""
LONG_METRES = (1.0, 6.0)


@dataclass(frozen=True)
class Walkers:
    name: str
    walkers: int = 40
    anchors: int = 8
    side: float = 60.0
    radio_range: float = 20.0
    sigma: float = 0.1
    speed: float = 1.0
    rate: float = 2.0
    """How often a second every pair in range is ranged."""
    long_share: float = 0.0
    seconds: float = 60.0

    def __call__(self, seed: int) -> Network:
        rng = np.random.default_rng(seed)
        return self.ranged(self.paths(rng), rng)

    def paths(self, rng: np.random.Generator) -> Floats:
        """By step and walker."""
        return np.array(list(islice(self.walk(rng), round(self.seconds / PATH_STEP_S) + 1)))

    def ranged(self, paths: Floats, rng: np.random.Generator) -> Network:
        anchors, rows, count = self.anchor_places(), [], 0
        for step in range(0, len(paths), round(1 / self.rate / PATH_STEP_S)):
            places = np.vstack([anchors, paths[step]])
            a, b = pairs_in_range(places, self.radio_range)
            a, b = a[b >= self.anchors], b[b >= self.anchors]
            distance = np.linalg.norm(places[a] - places[b], axis=1) + rng.normal(
                0, self.sigma, len(a)
            )
            distance += (rng.random(len(a)) < self.long_share) * rng.uniform(*LONG_METRES, len(a))
            rows.append(
                (b, a, np.abs(distance).round(3), np.full(len(a), round(step * PATH_STEP_S, 3)))
            )
            if (count := count + len(a)) > MAX_ROWS:
                raise InputError(f"that makes over {MAX_ROWS:,} readings; ask for fewer nodes")
        a, b, distance, time = map(np.concatenate, zip(*rows, strict=True))
        still = np.vstack([anchors, np.full_like(paths[0], np.nan)])
        times = (np.arange(len(paths)) * PATH_STEP_S).round(3)
        return replace(
            ranged_network(self.name, still, self.anchors, a, b, distance),
            readings=Measurements(a, b, distance, np.full(len(a), np.nan), time),
            truth=None,
            true_paths=TruePaths(
                np.repeat(self.anchors + np.arange(self.walkers), len(paths)),
                np.tile(times, self.walkers),
                paths.swapaxes(0, 1).reshape(-1, 2).round(4),
            ),
        )

    def varied(
        self,
        *,
        nodes: int | None = None,
        anchors: int | None = None,
        radio_range: float | None = None,
        sigma: float | None = None,
    ) -> "Walkers":
        """The square grows with `nodes`, so that the density stays."""
        nodes = self.walkers if nodes is None else nodes
        anchors = self.anchors if anchors is None else anchors
        if nodes < 1 or anchors < 0:
            raise InputError("a preset needs at least 1 sensor, and no negative anchor count")
        return replace(
            self,
            walkers=nodes,
            anchors=anchors,
            side=self.side * math.sqrt(nodes / self.walkers),
            radio_range=radio_range or self.radio_range,
            sigma=sigma or self.sigma,
        )

    def anchor_places(self) -> Floats:
        along = np.arange(self.anchors) * 4 / max(self.anchors, 1)
        corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * self.side
        return np.column_stack([np.interp(along, range(5), corners[:, axis]) for axis in (0, 1)])

    def walk(self, rng: np.random.Generator) -> Iterator[Floats]:
        """The walkers' places, step after step."""
        place = self.side * rng.uniform(0.05, 0.95, (self.walkers, 2))
        heading, turn = rng.uniform(0, 2 * np.pi, self.walkers), np.zeros(self.walkers)
        kept = np.exp(-PATH_STEP_S / TURN_MEMORY_S)
        margin = min(WALL_S * self.speed, self.side / 4)
        while True:
            yield place
            turn = kept * turn + rng.normal(0, TURN_SIGMA * np.sqrt(1 - kept**2), self.walkers)
            push = np.clip(1 - place / margin, 0, None) - np.clip(
                1 - (self.side - place) / margin, 0, None
            )
            course = np.column_stack([np.cos(heading), np.sin(heading)])
            away = np.arctan2(push[:, 1], push[:, 0]) - heading
            urge = 3 * self.speed / margin * np.linalg.norm(push, axis=1)
            heading = heading + PATH_STEP_S * (turn + urge * np.arctan2(np.sin(away), np.cos(away)))
            place = place + PATH_STEP_S * self.speed * course


WALKERS = {
    one.name: one
    for one in (
        Walkers("walkers"),
        Walkers("walkers-obstructed", long_share=0.15),
        Walkers("runners", speed=3.0, rate=5.0),
    )
}
