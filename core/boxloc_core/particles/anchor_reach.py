"""What ties a sensor to the anchors: which of them it has heard of, and the box that they allow.

The box is eq. 16 of Savic and Zazo (2009). Widening boxes commutes with intersecting them, so a
neighbour need not list its anchors: the box that they give it is enough.
"""

from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Bools, Floats
from boxloc_core.particles.rings import Rings
from boxloc_core.sensor import Sensor

BOX_SIGMAS = 3.0
"""The paper's box has no allowance for noise, and so can shut the truth out."""
LEAST_ANGLE = 0.02
"""Anchors nearer than this to one line or plane, in radians, leave a mirror image open."""


@dataclass(frozen=True, eq=False)
class AnchorNews:
    """A sensor's news of the anchors."""

    anchors: Floats
    """Up to dim + 1 anchors in general position that some chain of links leads to."""
    box: Floats
    """The corners of the box that the sender's one-step anchors allow it."""
    is_anchor: bool


class AnchorReach:
    def __init__(self, sensor: Sensor) -> None:
        self._area = np.array([sensor.site.lo, sensor.site.hi])
        self._reach = Rings.of(sensor).radius(BOX_SIGMAS)
        self._is_anchor = sensor.anchor is not None
        self._news = self._is_anchor
        self.anchors = np.empty((0, sensor.site.dim))
        self._one_step = self.box = self._area
        """The corners of the box that the one- and two-step anchors allow."""
        if sensor.anchor is not None:
            self.anchors = sensor.anchor[None]
            self._one_step = _widened(sensor.anchor, BOX_SIGMAS * sensor.anchor_sigma)

    @property
    def complete(self) -> bool:
        """Whether the anchors heard of fix a frame."""
        return len(self.anchors) > self.anchors.shape[1]

    def hear(self, slot: int, anchor_news: AnchorNews) -> bool:
        """Take in a neighbour's news, and say whether it fixes more of the frame."""
        allowed = _widened(anchor_news.box, self._reach[slot])
        self.box = _overlap(self.box, allowed)
        if anchor_news.is_anchor and not self._is_anchor:
            self._one_step, self._news = _overlap(self._one_step, allowed), True
        known = len(self.anchors)
        for anchor in () if self.complete else anchor_news.anchors:
            if not self.complete and self._stands_apart(anchor):
                self.anchors, self._news = np.vstack([self.anchors, anchor]), True
        return len(self.anchors) > known

    def news(self, repeat: bool) -> AnchorNews | None:
        """What the neighbours have not been told yet."""
        due, self._news = self._news or (repeat and len(self.anchors) > 0), False
        return AnchorNews(self.anchors, self._one_step, self._is_anchor) if due else None

    def offset(self, points: Floats) -> Floats:
        """How `points` lie off the point, line or plane through the anchors heard of."""
        axes = np.linalg.qr((self.anchors[1:] - self.anchors[0]).T).Q
        relative = points - self.anchors[0]
        return np.asarray(relative - relative @ axes @ axes.T)

    def _stands_apart(self, anchor: Floats) -> bool:
        if len(self.anchors) == 0:
            return True
        lever = np.linalg.norm(anchor - self.anchors[0])
        return bool(np.linalg.norm(self.offset(anchor)) > LEAST_ANGLE * lever)


def inside(box: Floats, points: Floats) -> Bools:
    return np.asarray(((points >= box[0]) & (points <= box[1])).all(axis=-1))


def _widened(box: Floats, by: float) -> Floats:
    return np.asarray(box + np.array([[-by], [by]]))


def _overlap(box: Floats, other: Floats) -> Floats:
    """The intersection; the first box if there is none, since one of the ranges is then wrong."""
    both = np.array([np.maximum(box[0], other[0]), np.minimum(box[1], other[1])])
    return both if (both[0] < both[1]).all() else box
