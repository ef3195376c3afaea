"""The hybrid method's round.

A sensor finds a first fix with its neighbours, and reports it and its ranges to the leader of each
region that it is in. Its home region's leader answers with a verdict.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.hybrid.forest import Forest
from boxloc_core.hybrid.landmarks import Landmarks
from boxloc_core.hybrid.leader import lead
from boxloc_core.hybrid.locator import Locator
from boxloc_core.hybrid.messages import Message, Report, Verdicts
from boxloc_core.hybrid.neighbours import NeighbourFixes
from boxloc_core.hybrid.order import ORDERS
from boxloc_core.hybrid.plan import read_plan
from boxloc_core.hybrid.reports import left_out, own_report, reports_for_the_dead, share_of_links
from boxloc_core.hybrid.smoothing import Smoothing
from boxloc_core.hybrid.tree import Tree
from boxloc_core.method import Inbox
from boxloc_core.sensor import Sensor


@dataclass(frozen=True)
class HybridOptions:
    order: str = "mixed"
    """Who tells of a fix that has moved; one of `ORDERS`."""

    def __post_init__(self) -> None:
        if self.order not in ORDERS:
            raise ValueError(f"order must be one of {', '.join(ORDERS)}; not {self.order!r}")


class Hybrid:
    def __init__(self, sensor: Sensor, options: HybridOptions, rng: np.random.Generator) -> None:
        self._sensor = sensor
        self._neighbours = NeighbourFixes(sensor, ORDERS[options.order])
        self._landmarks = Landmarks(sensor)
        self._anchors, memberships = read_plan(sensor)
        self._forest = Forest(sensor, memberships, partial(lead, sensor.site, rng))
        self._locator = Locator(sensor, self._neighbours, self._landmarks, memberships[0].depth)
        self._smoothing: Smoothing | None = None
        self._links_judged = 0
        self._left_out = np.zeros(len(sensor.ranges), dtype=bool)
        self._belief = self._locator.belief()

    def step(self, inbox: Inbox[Message]) -> Message | None:
        self._listen(inbox)
        repeat = inbox.repeat
        landmarks = self._landmarks.news(repeat=repeat) if repeat or not self._locator.done else []
        self._neighbours.changes += bool(landmarks)
        changing = not self._locator.done
        cover, fix = self._locator.step(repeat=repeat)
        regions, verdicts = self._forest.step(self._reports if self._locator.done else None)
        if verdicts:
            self._accept(verdicts)
            changing = True
        # After a repeat an anchor must say first that it is one; the new verdict's fix follows.
        if self._smoothing and not (repeat and self._sensor.anchor is not None):
            before = self._smoothing.belief
            cover, fix = None, self._smoothing.step(repeat=repeat, loss=inbox.loss)
            changing = changing or self._smoothing.belief is not before
        if changing:
            self._belief = self._current_belief()
        message = Message(cover, fix, landmarks, regions)
        return message if cover is not None or any(message[1:]) else None

    @property
    def settled(self) -> bool:
        return not (self.has_work or self._forest.busy)

    def belief(self) -> Belief:
        return self._belief

    # Where frames are lost: see `LossTolerant`.

    def replaceable(self, message: Message) -> Message | None:
        says_any = message.cover is not None or message.fix or message.landmarks
        return message._replace(regions=()) if says_any else None

    def addressees(self, message: Message) -> Collection[int]:
        return self._forest.addressees(message)

    def addressed(self, message: Message, slots: Collection[int]) -> Message:
        return self._forest.addressed(message, slots)

    @property
    def awaited(self) -> Collection[int]:
        return self._forest.awaited

    @property
    def has_work(self) -> bool:
        smoothing = self._smoothing is not None and self._smoothing.busy
        return smoothing or not self._locator.done or self._forest.is_fitting

    def _current_belief(self) -> Belief:
        if self._smoothing is None:
            return self._locator.belief()
        belief = self._smoothing.belief
        if belief.status is not Status.UNLOCATED:
            return belief
        own = self._locator.belief()
        if belief.doubt is Doubt.NO_ANCHORS and self._sensor.anchor is None:
            return replace(own, doubt=belief.doubt)
        return replace(belief, boxes=own.boxes)

    def _listen(self, inbox: Inbox[Message]) -> None:
        neighbours = self._neighbours
        for slot in inbox.back:
            neighbours.regain(slot)
        for slot, message in inbox.messages:
            if message.fix is not None:
                neighbours.hear_fix(slot, message.fix)
            elif message.cover is not None:
                neighbours.hear_cover(slot, message.cover)
            if message.landmarks:
                self._landmarks.hear(slot, message.landmarks)
        for slot in inbox.lost:
            placed = self._locator.position is not None and self._sensor.anchor is None
            neighbours.lose(slot, placed=placed or self._smoothing is not None)
        self._forest.hear(inbox)

    def _reports(self, tree: Tree) -> Sequence[Report]:
        sensor, position = self._sensor, self._locator.position
        if sensor.anchor is None and self._belief.status in (Status.LOCATED, Status.AMBIGUOUS):
            position = self._belief.position
        point = None if position is None else tuple(position.tolist())
        anchors = {*self._anchors, *sensor.ranges.neighbours[list(self._neighbours.anchors)]}
        share, at_home = share_of_links(tree.membership.size), tree is self._forest.home
        own = own_report(sensor, point, tree.members, anchors, share, at_home=at_home)
        if at_home:
            self._left_out = left_out(sensor, anchors, own)
        return [own, *reports_for_the_dead(sensor, self._neighbours, share)]

    def _accept(self, verdicts: Verdicts) -> None:
        """A verdict on a part of the region does not undo one that saw more of it."""
        if (belief := verdicts.beliefs.get(self._sensor.number)) is None:
            return
        lesser = verdicts.links < self._links_judged and belief.status is not Status.LOCATED
        if self._smoothing and lesser and self._smoothing.belief.status is Status.LOCATED:
            verdicts = verdicts._replace(beliefs={self._sensor.number: self._smoothing.belief})
        else:
            self._links_judged = verdicts.links
        self._smoothing = Smoothing(self._sensor, self._neighbours, verdicts, self._left_out)
