"""Finding a node from nothing: the box search, on the last reading from each neighbour."""

import math
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.boxes import from_corners
from boxloc_core.hybrid.rings import BoxRings, Edge
from boxloc_core.hybrid.search import Finding, search
from boxloc_core.model.noise import LONG
from boxloc_core.tracking.layout import OFFSET, SCALE
from boxloc_core.tracking.messages import OWN, Mover
from boxloc_core.tracking.radios import RadioModel
from boxloc_core.tracking.references import References

OUTLIER_COST = 2.0
"""What a reading costs a place that it misses by far, besides the rarity of such outliers."""
ANCHOR_WEIGHT = 1.5
"""Another node may be in a wrong place itself, and an anchor may not."""


class Sighting(NamedTuple):
    time: float
    finding: Finding
    rings: BoxRings
    ring_count: int

    @property
    def least_cost(self) -> float:
        best = self.finding.places[0]
        return self.cost(best.centre, best.radius / 2)

    def cost(self, place: Floats, play: float) -> float:
        return float(self.rings.cost(place[None], np.full(len(place), play))[0])


def sight(
    mover: Mover,
    radios: RadioModel,
    references: References,
    time: float,
    speed: float,
    shares: Floats,
) -> Sighting | None:
    """None if no neighbour knows anything of its own place."""
    readings, kind = list(radios.readings.recent.values()), mover.kind
    fitted = radios.among([one.neighbour for one in readings])
    mean, covariance = radios.prior(fitted)
    distance, stated = np.array([(one.distance, one.sigma) for one in readings]).T
    noises = radios.roughness(distance, stated) * radios.whole
    boxes, rows = [], []
    # Seen from afar, an error that all links share moves all rings alike.
    places = references.places([one.neighbour for one in readings], time)
    spread = np.linalg.norm(np.ptp(places, axis=0)) / radios.reach if len(places) > 1 else 1.0
    differing = np.array([1.0 if one >= 0 else min(spread, 1.0) for one in fitted])
    for reading, noise in zip(readings, noises, strict=True):
        stale, weight, number = time - reading.time, 1.0, reading.neighbour
        if ends := references.ends([reading], time):
            play = np.sqrt(ends.covariance[0].diagonal())
            boxes.append(from_corners(ends.position - play, ends.position + play))
            weight = ANCHOR_WEIGHT if ends.is_anchor[0] else weight
        elif cover := references.cover(number, time):
            boxes.append(cover[0])
            stale = np.hypot(stale, reading.time - cover[1])
        else:
            continue
        slopes = {OFFSET: 1.0, SCALE: reading.distance, OWN: 1.0, number: 1.0}
        adds = np.array([slopes.get(one, 0.0) for one in fitted])
        sigma = math.sqrt(noise**2 + (adds * differing) @ covariance @ (adds * differing))
        by = np.array([-sigma, 0.0, sigma]) - adds @ mean
        lengths = kind.lengthened(np.full(3, reading.distance), by, radios.reach)
        # Under an anchor, a small error in the range is a large one on the floor.
        near, level, far = np.sqrt(np.maximum(lengths.clip(min=0) ** 2 - reading.rise**2, 0.0))
        spreads = np.maximum([level - near, far - level], np.diff(lengths))
        rows.append((level, *np.hypot(spreads, speed * stale / 2), weight))
    if not rows:
        return None
    radius, inward, outward, weights = np.array(rows).T
    long = shares[LONG].sum()
    caps = OUTLIER_COST + np.log(shares[0] / np.array([long, 1 - shares[0] - long])).clip(min=0)
    rings = BoxRings(
        np.concatenate(boxes),
        np.array([len(one) for one in boxes]),
        Edge(radius, inward, caps[0] * weights),
        Edge(radius, outward, caps[1] * weights),
    )
    return Sighting(time, search(rings, mover.area), rings, len(rows))
