"""The hybrid method's round: search with boxes until one place is left, then refine it.

A sensor either has a fix, and a `Finisher` that refines it, or it is searching and tells its
neighbours a cover of boxes. It goes back to searching if a second look finds another place.
"""

from dataclasses import dataclass, replace

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief
from boxloc_core.hybrid import verdict
from boxloc_core.hybrid.calibration import Calibration
from boxloc_core.hybrid.finisher import Finisher
from boxloc_core.hybrid.gaussian import Refinement
from boxloc_core.hybrid.landmarks import Landmarks
from boxloc_core.hybrid.messages import Message
from boxloc_core.hybrid.neighbours import Neighbours
from boxloc_core.hybrid.seeker import Seeker
from boxloc_core.hybrid.strangers import Strangers
from boxloc_core.method import Inbox
from boxloc_core.sensor import Sensor

FIRST_SEARCH = 4
"""Until this step a sensor only collects landmarks."""


@dataclass(frozen=True)
class HybridOptions:
    """There are none: one set of defaults serves every network."""


class Hybrid:
    def __init__(self, sensor: Sensor, options: HybridOptions, rng: np.random.Generator) -> None:
        self._sensor = sensor
        self._neighbours = Neighbours(sensor)
        self._landmarks = Landmarks(sensor)
        self._strangers = Strangers(sensor, self._neighbours)
        self._calibration = Calibration(sensor)
        self._seeker = Seeker(
            sensor, self._neighbours, self._landmarks, self._strangers, self._calibration, rng
        )
        self._finisher: Finisher | None = None
        if sensor.anchor is not None:
            self._take_fix(sensor.anchor, sensor.anchor_sigma)
        self._steps = 0

    def step(self, inbox: Inbox[Message]) -> Message | None:
        self._steps += 1
        self._listen(inbox)
        repeat = inbox.repeat
        landmarks = self._landmarks.news(repeat=repeat)
        self._neighbours.changes += bool(landmarks)
        if self._sensor.anchor is None and self._steps >= FIRST_SEARCH and self._landmarks.nearest:
            self._search()
        cover = fix = tally = None
        if self._finisher is None:
            cover = self._seeker.news(repeat=repeat)
        else:
            fix, tally = self._finisher.step(repeat=repeat)
        message = Message(cover, fix, tally, landmarks, *self._strangers.news(repeat=repeat))
        return message if cover is not None or any(message[1:]) else None

    @property
    def settled(self) -> bool:
        refining = self._finisher is not None and self._finisher.busy
        return self._steps >= FIRST_SEARCH and not (refining or self._seeker.busy)

    def belief(self) -> Belief:
        sensor, seeker, finisher = self._sensor, self._seeker, self._finisher
        if finisher is not None:
            noise = self._calibration.noise
            belief = verdict.with_a_fix(
                sensor, finisher, self._neighbours, self._landmarks, noise, seeker.widest_place
            )
            just_found = finisher.steps == 1 and seeker.finding
            return replace(belief, boxes=just_found.cover) if just_found else belief
        if seeker.finding is None:
            return verdict.before_searching(sensor, self._landmarks)
        tied = self._neighbours.ties > 0 and self._landmarks.directions >= sensor.site.dim - 1
        return verdict.while_searching(sensor, seeker.finding, seeker.widest_place, tied)

    def _listen(self, inbox: Inbox[Message]) -> None:
        for slot, message in inbox.messages:
            if message.fix is not None:
                self._neighbours.hear_fix(slot, message.fix)
            elif message.cover is not None:
                self._neighbours.hear_cover(slot, message.cover)
            if message.tally is not None:
                self._calibration.hear(slot, message.tally)
            if message.landmarks:
                self._landmarks.hear(slot, message.landmarks)
            if message.neighbours or message.sightings or message.retracted:
                self._strangers.hear(slot, message)
        for slot in inbox.lost:
            self._neighbours.lose(slot, placed=self._finisher is not None)
        self._neighbours.unpack()

    def _search(self) -> None:
        if (finisher := self._finisher) is not None and finisher.residuals is not None:
            if self._seeker.still_holds(finisher.refinement.state[0], finisher.residuals.trust):
                return
            self._finisher = None
        self._calibration.update()
        if place := self._seeker.seek():
            self._take_fix(place.centre, place.radius)

    def _take_fix(self, start: Floats, slack: float) -> None:
        sensor, neighbours = self._sensor, self._neighbours
        refinement = Refinement(sensor, neighbours, self._landmarks.nearest, start, slack)
        self._finisher = Finisher(sensor, neighbours, self._calibration, refinement)
        self._seeker.busy = False
