"""The hybrid method's round.

A sensor finds a first fix with its neighbours, and reports it and its ranges to the leader of each
region that it is in. Its home region's leader answers with a verdict.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.hybrid.landmarks import Landmarks
from boxloc_core.hybrid.leader import lead
from boxloc_core.hybrid.locator import Locator
from boxloc_core.hybrid.messages import Message, Report, Verdicts
from boxloc_core.hybrid.neighbours import NeighbourFixes
from boxloc_core.hybrid.regions import read_plan
from boxloc_core.hybrid.reports import own_reports
from boxloc_core.hybrid.smoothing import Smoothing
from boxloc_core.hybrid.tree import Tree
from boxloc_core.method import Inbox
from boxloc_core.sensor import Sensor


@dataclass(frozen=True)
class HybridOptions:
    """There are none: one set of defaults serves every network."""


class Hybrid:
    def __init__(self, sensor: Sensor, options: HybridOptions, rng: np.random.Generator) -> None:
        self._sensor = sensor
        self._numbers: list[int] = sensor.ranges.neighbours.tolist()
        self._neighbours, self._landmarks = NeighbourFixes(sensor), Landmarks(sensor)
        plan, leading = read_plan(sensor.plan), partial(lead, sensor.site, rng)
        self._trees = {one.region: Tree(sensor.number, one, leading) for one in plan}
        self._home = self._trees[plan[0].region]
        self._locator = Locator(sensor, self._neighbours, self._landmarks, plan[0].depth)
        self._smoothing: Smoothing | None = None
        self._links_judged = 0
        self._belief = self._locator.belief()

    def step(self, inbox: Inbox[Message]) -> Message | None:
        self._listen(inbox)
        repeat = inbox.repeat
        landmarks = self._landmarks.news(repeat=repeat) if repeat or not self._locator.done else []
        self._neighbours.changes += bool(landmarks)
        changing = not self._locator.done
        cover, fix = self._locator.step(repeat=repeat)
        regions = []
        for tree in self._trees.values():
            news, verdicts = tree.step(self._reports if self._locator.done else None)
            regions += [news] if news else []
            if verdicts and tree is self._home:
                self._accept(verdicts)
                changing = True
        # After a repeat an anchor must say first that it is one; the new verdict's fix follows.
        if self._smoothing and not (repeat and self._sensor.anchor is not None):
            cover, fix = None, self._smoothing.step(repeat=repeat)
            changing = changing or self._smoothing.busy
        if changing:
            self._belief = self._current_belief()
        message = Message(cover, fix, landmarks, regions)
        return message if cover is not None or any(message[1:]) else None

    @property
    def settled(self) -> bool:
        smoothing = self._smoothing is not None and self._smoothing.busy
        return self._locator.done and not (smoothing or any(t.busy for t in self._trees.values()))

    def belief(self) -> Belief:
        return self._belief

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
        neighbours, trees, disturbed = self._neighbours, self._trees, inbox.repeat
        for slot, message in inbox.messages:
            if slot in neighbours.lost:
                neighbours.regain(slot)
                disturbed = True
            if message.fix is not None:
                neighbours.hear_fix(slot, message.fix)
            elif message.cover is not None:
                neighbours.hear_cover(slot, message.cover)
            if message.landmarks:
                self._landmarks.hear(slot, message.landmarks)
            for news in message.regions:
                if news.region in trees:
                    trees[news.region].hear(self._numbers[slot], news)
        for slot in inbox.lost:
            placed = self._locator.position is not None and self._sensor.anchor is None
            neighbours.lose(slot, placed=placed or self._smoothing is not None)
            for tree in trees.values():
                tree.lose(self._numbers[slot])
        if disturbed:
            for tree in trees.values():
                tree.start_again()

    def _reports(self, tree: Tree) -> Sequence[Report]:
        sensor, position = self._sensor, self._locator.position
        if sensor.anchor is None and self._belief.status in (Status.LOCATED, Status.AMBIGUOUS):
            position = self._belief.position
        point = None if position is None else tuple(position.tolist())
        at_home = tree is self._home
        return own_reports(
            sensor, self._neighbours, point, tree.members, tree.membership, at_home=at_home
        )

    def _accept(self, verdicts: Verdicts) -> None:
        """A verdict on a part of the region does not undo one that saw more of it."""
        if (belief := verdicts.beliefs.get(self._sensor.number)) is None:
            return
        lesser = verdicts.links < self._links_judged and belief.status is not Status.LOCATED
        if self._smoothing and lesser and self._smoothing.belief.status is Status.LOCATED:
            verdicts = verdicts._replace(beliefs={self._sensor.number: self._smoothing.belief})
        else:
            self._links_judged = verdicts.links
        self._smoothing = Smoothing(self._sensor, self._neighbours, verdicts)
