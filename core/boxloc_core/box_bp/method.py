"""The method `box-bp`: section 6 of the paper, inside one sensor."""

from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief, Status
from boxloc_core.box_belief import box_belief
from boxloc_core.box_bp.grid import BoxGrid
from boxloc_core.box_bp.messages import Evidence, PartialBeliefs, padded
from boxloc_core.box_bp.rings import fuse_rings
from boxloc_core.box_bp.squares import fuse_squares
from boxloc_core.boxes import BoxSet, centres, from_corners, grow, widths
from boxloc_core.method import Inbox
from boxloc_core.sensor import Sensor

SHAPES = {"ring": fuse_rings, "square": fuse_squares}
MOST_BOXES = 100
NOTABLE_SHIFT = 1.0
"""A sensor speaks when its mean has moved by this many standard deviations,"""
NOTABLE_RESIZE = 1.5
"""or its standard deviation has changed by this factor,"""
MOST_BROADCASTS = 12
"""but no more often than this: loopy belief propagation need not converge."""
STALE_SHARE = 0.5
"""A located sensor thinks again when more than this share of its messages are new."""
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
        self._heard: dict[int, PartialBeliefs] = {}
        self._unused: set[int] = set()
        """The slots whose latest message the belief does not reflect."""
        self._anchors: set[int] = set()
        self._latest: PartialBeliefs | None = None
        self._told: Belief | None = None
        self._told_anchors = self._broadcasts = 0
        if sensor.anchor is None:
            middle, spread = centres(self._area), np.diag(widths(self._area) ** 2 / 12)
            self._belief = Belief(Status.UNLOCATED, middle, spread, boxes=self._area[None])
        else:
            self._adopt(self._surveyed(sensor.anchor))

    def step(self, inbox: Inbox[PartialBeliefs]) -> PartialBeliefs | None:
        if self._sensor.anchor is None:
            for slot, message in inbox.messages:
                self._listen(slot, message)
            located = self._belief.status is Status.LOCATED
            if len(self._unused) > (STALE_SHARE * len(self._heard) if located else 0):
                self._adopt(self._fuse())
        if self._latest is None or not (inbox.repeat or self._is_news()):
            return None
        self._told, self._told_anchors = self._belief, len(self._latest.anchors)
        self._broadcasts += not inbox.repeat
        return self._latest

    def belief(self) -> Belief:
        return self._belief

    def _surveyed(self, position: Floats) -> PartialBeliefs:
        """Algorithm 3, step 3: equal, disjoint boxes, which coincide if the survey is exact."""
        margin, count = self._options.sigmas * self._sensor.anchor_sigma, self._options.boxes
        cells = BoxGrid.over(grow(from_corners(position, position), margin), count if margin else 1)
        boxes, weights = padded([BoxSet.uniform(cells.boxes)], count)
        return PartialBeliefs((), boxes, weights, (self._sensor.number,))

    def _listen(self, slot: int, message: PartialBeliefs) -> None:
        if message.weights[message.row_for(self._sensor.number)].any():
            self._heard[slot] = message
            self._unused.add(slot)
            self._anchors.update(message.anchors)

    def _fuse(self) -> PartialBeliefs:
        self._unused.clear()
        slots = sorted(self._heard)
        heard = [self._heard[slot] for slot in slots]
        mine = [(message, message.row_for(self._sensor.number)) for message in heard]
        evidence = Evidence(
            np.array([message.boxes[row] for message, row in mine]),
            np.array([message.weights[row] for message, row in mine]),
            self._shortest[slots],
            self._longest[slots],
        )
        boxes, weights = SHAPES[self._options.shape](evidence, self._area, self._options.boxes)
        if len(slots) == 1:
            weights[0] = 0.0  # Algorithm 3: with no other message there is none to forward
        numbers = self._sensor.ranges.neighbours[slots].tolist()
        rows = [row for row, number in enumerate(numbers) if number not in self._anchors]
        return PartialBeliefs(
            recipients=tuple(numbers[row] for row in rows),
            boxes=boxes[[*rows, -1]],
            weights=weights[[*rows, -1]],
            anchors=tuple(sorted(self._anchors)[: self._sensor.site.dim + 1]),
        )

    def _adopt(self, latest: PartialBeliefs) -> None:
        self._latest = latest
        pinned = min(len(self._anchors), len(self._heard)) > self._sensor.site.dim
        self._belief = box_belief(
            self._sensor, latest.row(-1), pinned=pinned, least_weight=LEAST_MODE_WEIGHT
        )

    def _is_news(self) -> bool:
        told, belief, site = self._told, self._belief, self._sensor.site
        if told is None or min(len(self._anchors), site.dim + 1) > self._told_anchors:
            return True
        if belief is told or self._broadcasts >= MOST_BROADCASTS:
            return False
        # What is small beside the thickness of a ring makes no difference to the receivers.
        blur = (self._options.sigmas * site.sigma) ** 2
        narrow, wide = sorted([told.covariance.trace() + blur, belief.covariance.trace() + blur])
        moved = ((belief.position - told.position) ** 2).sum() > NOTABLE_SHIFT**2 * narrow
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
