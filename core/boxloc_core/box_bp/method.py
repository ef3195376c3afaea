"""The method `box-bp`: section 6 of the paper, inside one sensor."""

from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief
from boxloc_core.box_belief import box_belief
from boxloc_core.box_bp.messages import Evidence, PartialBeliefs
from boxloc_core.box_bp.rings import fuse_rings
from boxloc_core.box_bp.squares import fuse_squares
from boxloc_core.boxes import BoxSet, from_corners
from boxloc_core.method import Inbox
from boxloc_core.sensor import Sensor

SHAPES = {"ring": fuse_rings, "square": fuse_squares}
MOST_BOXES = 100
NOTABLE_SHIFT = 0.5
"""A sensor speaks when its mean has moved by this many standard deviations,"""
NOTABLE_RESIZE = 1.3
"""or its standard deviation has changed by this factor,"""
MOST_BROADCASTS = 12
"""but no more often than this: loopy belief propagation need not converge."""
LEAST_MODE_WEIGHT = 0.02


@dataclass(frozen=True)
class BoxBpOptions:
    boxes: int = 9
    """The most boxes in a belief or a message."""
    shape: str = "ring"
    """What a range makes of a box: a "ring" of several boxes, or the paper's single "square"."""
    sigmas: float = 2.5
    """The bound on a range's error, in standard deviations."""

    def __post_init__(self) -> None:
        if not 1 <= self.boxes <= MOST_BOXES:
            raise ValueError(f"boxes must be from 1 to {MOST_BOXES}, not {self.boxes}")
        if self.shape not in SHAPES:
            raise ValueError(f"shape must be {' or '.join(SHAPES)}, not {self.shape!r}")
        if not 0.1 <= self.sigmas <= 100:
            raise ValueError(f"sigmas must be from 0.1 to 100, not {self.sigmas}")


class BoxBp:
    """Keeps each neighbour's latest message, and answers with a partial belief for each."""

    settled = True
    """Only news changes the belief."""

    def __init__(self, sensor: Sensor, options: BoxBpOptions, rng: np.random.Generator) -> None:
        self._sensor, self._options = sensor, options
        self._area = from_corners(sensor.site.lo, sensor.site.hi)
        self._shortest, self._longest = distance_bounds(sensor, options.sigmas)
        self._heard_boxes = np.zeros((len(sensor.ranges), options.boxes, *self._area.shape))
        self._heard_weights = np.zeros((len(sensor.ranges), options.boxes))
        self._anchors: set[int] = set()
        self._anchor_slots: set[int] = set()
        self._latest = None if sensor.anchor is None else self._surveyed(sensor.anchor)
        self._said: PartialBeliefs | None = None
        self._broadcasts = 0

    def step(self, inbox: Inbox[PartialBeliefs]) -> PartialBeliefs | None:
        if self._sensor.anchor is None and inbox.messages:
            for slot, message in inbox.messages:
                self._listen(slot, message)
            self._latest = self._fuse()
        if self._latest is None or not (inbox.repeat or self._is_news(self._latest)):
            return None
        self._said = self._latest
        self._broadcasts += not inbox.repeat
        return self._said

    def belief(self) -> Belief:
        particles = self._latest.row(-1) if self._latest else BoxSet.uniform(self._area[None])
        heard = self._heard_weights.any(axis=1).sum()
        pinned = min(len(self._anchors), heard) > self._sensor.site.dim
        return box_belief(self._sensor, particles, pinned=pinned, least_weight=LEAST_MODE_WEIGHT)

    def _surveyed(self, position: Floats) -> PartialBeliefs:
        margin = self._options.sigmas * self._sensor.anchor_sigma
        boxes = np.tile([position - margin, position + margin], (1, self._options.boxes, 1, 1))
        return PartialBeliefs((), boxes, np.eye(1, self._options.boxes), (self._sensor.number,))

    def _listen(self, slot: int, message: PartialBeliefs) -> None:
        row = message.row_for(self._sensor.number)
        self._heard_boxes[slot], self._heard_weights[slot] = (
            message.boxes[row],
            message.weights[row],
        )
        self._anchors.update(message.anchors)
        if self._sensor.ranges.neighbours[slot] in message.anchors:
            self._anchor_slots.add(slot)

    def _fuse(self) -> PartialBeliefs | None:
        slots = np.flatnonzero(self._heard_weights.any(axis=1))
        if not len(slots):
            return None
        evidence = Evidence(
            self._heard_boxes[slots],
            self._heard_weights[slots],
            self._shortest[slots],
            self._longest[slots],
        )
        boxes, weights = SHAPES[self._options.shape](evidence, self._area, self._options.boxes)
        if len(slots) == 1:
            weights[0] = 0.0  # Algorithm 3: with no other message there is none to forward
        rows = [row for row, slot in enumerate(slots.tolist()) if slot not in self._anchor_slots]
        return PartialBeliefs(
            recipients=tuple(self._sensor.ranges.neighbours[slots[rows]].tolist()),
            boxes=boxes[[*rows, -1]],
            weights=weights[[*rows, -1]],
            anchors=tuple(sorted(self._anchors)[: self._sensor.site.dim + 1]),
        )

    def _is_news(self, latest: PartialBeliefs) -> bool:
        if self._said is None or len(latest.anchors) > len(self._said.anchors):
            return True
        if latest is self._said or self._broadcasts >= MOST_BROADCASTS:
            return False
        old, new = self._said.row(-1), latest.row(-1)
        narrow, wide = sorted([old.covariance.trace(), new.covariance.trace()])
        moved = ((new.mean - old.mean) ** 2).sum() > NOTABLE_SHIFT**2 * narrow
        return bool(moved or wide > NOTABLE_RESIZE**2 * narrow)


def distance_bounds(sensor: Sensor, sigmas: float) -> tuple[Floats, Floats]:
    """The shortest and longest level distance within `sigmas` deviations of each range."""
    ranges, log_sigma = sensor.ranges, sensor.site.log_sigma
    signs = np.array([[-sigmas], [sigmas]])
    if log_sigma is None:
        slant = ranges.distance + signs * ranges.sigma
    else:
        slant = ranges.distance * np.exp(signs * log_sigma)
    shortest, longest = np.sqrt(np.maximum(slant, ranges.rise) ** 2 - ranges.rise**2)
    return shortest, np.maximum(longest, shortest + sigmas * ranges.sigma)
