"""The method `guaranteed`, inside one sensor.

The invariant: if the user's bounds hold, every sensor is inside its leaves, and so inside every
cover that it ever sent. Old, lost or repeated messages and dead neighbours cannot break that.
"""

from dataclasses import dataclass, replace

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.belief import Belief, Status
from boxloc_core.box_belief import box_belief
from boxloc_core.boxes import BoxSet, from_corners, grow, volumes
from boxloc_core.guaranteed.feasible import CoverRanges, narrow
from boxloc_core.intervals.interval import Interval
from boxloc_core.method import Inbox
from boxloc_core.sensor import Sensor

MOST_BOXES = 100
MOST_LEAVES_IN_A_PLANE = 256
"""Each further axis doubles it."""
LEAVES_ACROSS_A_RING = 16
NOTABLE_SHRINK = 0.9
"""A sensor speaks when the volume of its leaves falls below this share of what it last told."""
INPUT_SLACK = 1e-6
"""Metres. Covers the rounding of inputs on their way to metres and to the local frame."""


@dataclass(frozen=True)
class GuaranteedOptions:
    bound: float = 0.0
    """No range is wrong by more than this many metres, outliers apart. If zero, `sigmas` counts."""
    sigmas: float = 4.0
    """The bound in standard deviations, for anchors and for ranges without `bound`."""
    outliers: int = 0
    """How many of one sensor's ranges may break the bound."""
    only_long: bool = False
    """Outliers read too long, as obstructed links do, and never too short."""
    boxes: int = 16
    """The most boxes in a result or a message."""

    def __post_init__(self) -> None:
        if not 0 <= self.bound <= 1e6:
            raise ValueError(f"bound must be from 0 to 1e6 metres, not {self.bound}")
        if not 0.1 <= self.sigmas <= 100:
            raise ValueError(f"sigmas must be from 0.1 to 100, not {self.sigmas}")
        if not 0 <= self.outliers <= 1000:
            raise ValueError(f"outliers must be from 0 to 1000, not {self.outliers}")
        if not 1 <= self.boxes <= MOST_BOXES:
            raise ValueError(f"boxes must be from 1 to {MOST_BOXES}, not {self.boxes}")


@dataclass(frozen=True, eq=False)
class Cover:
    """Boxes that hold the sender. With none, it has learnt that the bounds cannot all be true."""

    boxes: Floats


class Guaranteed:
    """Keeps small boxes, the leaves, and drops those that its neighbours' rings rule out."""

    settled = True
    """Only news changes the belief."""

    def __init__(
        self, sensor: Sensor, options: GuaranteedOptions, rng: np.random.Generator
    ) -> None:
        self._sensor, self._options = sensor, options
        self._distance = level_distance(sensor, options)
        self._covers: dict[int, Floats] = {}
        self._suspects: tuple[int, ...] = ()
        self._refuted = False
        self._leaves = _prior(sensor, options)
        """None while the sensor could be anywhere."""
        anywhere = from_corners(sensor.site.lo, sensor.site.hi)[None]
        self._cover = BoxSet.uniform(anywhere if self._leaves is None else self._leaves)
        self._told_volume = self._volume if sensor.anchor is None else np.inf

    def step(self, inbox: Inbox[Cover]) -> Cover | None:
        was_refuted = self._refuted
        if self._sensor.anchor is None and inbox.messages and not self._refuted:
            self._covers.update((slot, cover.boxes) for slot, cover in inbox.messages)
            self._refuted = not (all(map(len, self._covers.values())) and self._narrow())
        if self._refuted:
            return Cover(self._cover.boxes[:0]) if inbox.repeat or not was_refuted else None
        is_news = self._volume < NOTABLE_SHRINK * self._told_volume
        if self._leaves is None or not (is_news or inbox.repeat):
            return None
        self._told_volume = self._volume
        return Cover(self._cover.boxes)

    def belief(self) -> Belief:
        belief = box_belief(self._sensor, self._cover, pinned=True, least_weight=0.0)
        if self._refuted or self._leaves is None:
            belief = Belief(Status.UNLOCATED, belief.position, belief.covariance)
        return replace(belief, suspects=self._suspects)

    @property
    def _volume(self) -> float:
        return np.inf if self._leaves is None else float(volumes(self._leaves).sum())

    def _narrow(self) -> bool:
        """Apply the covers heard so far. False if they leave no place."""
        slots = np.array(sorted(self._covers))
        rings = self._rings(slots)
        if self._leaves is None:
            if (reach := rings.reach()) is None:
                return True
            self._leaves = grow(reach, INPUT_SLACK)[None]
        most = int(MOST_LEAVES_IN_A_PLANE * 2 ** (self._sensor.site.dim - 2))
        finest = max(self._distance.width.min() / LEAVES_ACROSS_A_RING, INPUT_SLACK)
        leaves = narrow(self._leaves, rings, most, finest)
        if not len(leaves):
            missed, _ = rings.misses(self._leaves)
            self._blame(slots[missed[missed.sum(axis=1).argmin()]])
            return False
        self._leaves, self._cover = leaves, BoxSet.uniform(leaves).merged(self._options.boxes)
        if self._options.outliers:
            self._blame(slots[rings.misses(leaves)[0].all(axis=0)])
        return True

    def _blame(self, slots: Ints) -> None:
        self._suspects = tuple(self._sensor.ranges.neighbours[slots].tolist())

    def _rings(self, slots: Ints) -> CoverRanges:
        covers = [self._covers[slot] for slot in slots.tolist()]
        sizes = np.array([len(cover) for cover in covers])
        of_box = slots.repeat(sizes)
        return CoverRanges(
            boxes=np.concatenate(covers),
            starts=sizes.cumsum() - sizes,
            distance=Interval(self._distance.lo[of_box], self._distance.hi[of_box]),
            outliers=self._options.outliers,
            only_long=self._options.only_long,
        )


def level_distance(sensor: Sensor, options: GuaranteedOptions) -> Interval:
    """For each link, the distances over the solved coordinates that its reading allows."""
    ranges, log_sigma = sensor.ranges, sensor.site.log_sigma
    either_way = Interval(-1.0, 1.0)
    if options.bound:
        slant = either_way * options.bound + ranges.distance
    elif log_sigma is None:
        slant = either_way * options.sigmas * ranges.sigma + ranges.distance
    else:
        slant = (either_way * options.sigmas * log_sigma).exp() * ranges.distance
    slack = either_way * INPUT_SLACK
    squared = (slant + slack) ** 2 - (slack + ranges.rise) ** 2
    return Interval(np.maximum(squared.lo, 0.0), np.maximum(squared.hi, 0.0)).sqrt()


def _prior(sensor: Sensor, options: GuaranteedOptions) -> Floats | None:
    """An area that the user did not state is no promise, so it is not used."""
    if sensor.anchor is not None:
        margin = options.sigmas * sensor.anchor_sigma + INPUT_SLACK
        return grow(from_corners(sensor.anchor, sensor.anchor), margin)[None]
    area = from_corners(sensor.site.lo, sensor.site.hi)
    return grow(area, INPUT_SLACK)[None] if sensor.site.area_given else None
