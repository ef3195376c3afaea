"""Single readings, each with what is known of its ends."""

import math
import statistics
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Bools, Floats
from boxloc_core.model.kinds.kind import Kind
from boxloc_core.model.kinds.range import Ranging
from boxloc_core.model.measurements import Measurements
from boxloc_core.tracking.messages import Measurement

Link = tuple[str | int, ...]
"""A kind's name, and then its radios."""


class KnownPose(NamedTuple):
    """The pose of an end that is not to be solved."""

    pose: Floats
    covariance: Floats
    is_still: bool
    has_heading: bool


class End(NamedTuple):
    radio: int
    body: int
    arm: tuple[float, ...] = (0.0, 0.0, 0.0)
    known: KnownPose | None = None


class Reading(NamedTuple):
    kind: Kind
    ends: tuple[End, ...]
    time: float
    value: tuple[float, ...]
    sigma: float = 0.0
    """0 if none is stated."""

    @property
    def link(self) -> Link:
        return self.kind.name, *(end.radio for end in self.ends)

    @property
    def is_odometry(self) -> bool:
        return self.kind.table == "odometry"

    def needs_heading(self, body: int) -> bool:
        """Whether it depends on which way that body faces."""
        is_observer = self.kind.needs_heading and self.ends[0].body == body
        return is_observer or any(end.body == body and any(end.arm[:2]) for end in self.ends)


def readings_of(batch: Measurements[Kind], mounted: Mapping[int, End]) -> list[Reading]:
    """A radio that is not `mounted` is a body of its own, at z = 0 in 2D."""
    times = np.zeros(len(batch)) if batch.time is None else batch.time
    ends = {
        radio: mounted.get(radio) or End(radio, radio) for radio in np.unique(batch.ends).tolist()
    }
    columns = (one.tolist() for one in (batch.ends, times, batch.rows, np.nan_to_num(batch.sigma)))
    return [
        Reading(batch.kind, tuple(map(ends.__getitem__, radios)), time, tuple(value), sigma)
        for radios, time, value, sigma in zip(*columns, strict=True)
    ]


def as_reading(distance: Measurement, own: int, kind: Ranging) -> Reading:
    ends = End(own, own), End(distance.neighbour, distance.neighbour, (0.0, 0.0, distance.rise))
    value, sigma = kind.value_at(distance.distance), distance.sigma * kind.is_sharp
    return Reading(kind, ends, distance.time, (value,), sigma)


def normal_points(readings: Iterable[Reading]) -> list[Reading]:
    """One for each link, since most of the error of readings so close together is the same."""
    by_link: dict[Link, list[Reading]] = {}
    for one in map(_in_order, readings):
        by_link.setdefault(one.link, []).append(one)
    return [own[0] if len(own) == 1 else _median(own) for own in by_link.values()]


def _in_order(one: Reading) -> Reading:
    if not one.kind.reversal or one.ends[-2].radio < one.ends[-1].radio:
        return one
    ends = (*one.ends[:-2], one.ends[-1], one.ends[-2])
    return one._replace(ends=ends, value=(one.kind.reversal * one.value[0],))


def _median(own: list[Reading]) -> Reading:
    middle = own[len(own) // 2]
    gaps = middle.kind.gap(np.array([one.value[0] for one in own]), middle.value[0]).tolist()
    time = statistics.median(one.time for one in own)
    return middle._replace(time=time, value=(middle.value[0] + statistics.median(gaps),))


def is_far_outside(places: Floats, anchors: Floats, kinds: Iterable[Kind]) -> Bools:
    """By more than the anchors' own radius, if that is too far for these kinds."""
    if not len(anchors) or any(kind.works_outside for kind in kinds if kind.ends > 1):
        return np.zeros(len(places), dtype=bool)
    lo, hi = anchors.min(axis=0), anchors.max(axis=0)
    return np.asarray(np.linalg.norm(places - places.clip(lo, hi), axis=1) > math.dist(lo, hi) / 2)
