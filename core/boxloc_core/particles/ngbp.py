"""Nonparametric generalised belief propagation on a pseudo-junction tree (Savic and Zazo 2013).

Cliques with two sensors in common have the same holder, so only messages about a single sensor
cross the radio. Up the tree goes that sensor's pool of particles, weighted by all that lies below;
down comes an answer, which is one weight for each particle of the pool.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.method import Inbox
from boxloc_core.particles.anchor_reach import AnchorNews
from boxloc_core.particles.base import ParticleMethod, ParticleOptions
from boxloc_core.particles.fans import FAINTEST, Blade, fan_messages
from boxloc_core.particles.kernels import squared_distances
from boxloc_core.particles.neighbours import Cloud
from boxloc_core.particles.ngbp_plan import Part
from boxloc_core.particles.pools import Pool, draw_pool
from boxloc_core.particles.rings import Rings
from boxloc_core.particles.sampling import from_logs
from boxloc_core.particles.summary import summarise
from boxloc_core.sensor import Sensor

POOLS_KEPT = 3
"""An answer comes two rounds after its pool."""


@dataclass(frozen=True, eq=False)
class Offer:
    """A sensor's message to the cliques that others hold."""

    round: int
    pool: Pool
    brace: Rings | None
    """The sender's range to `sibling`."""
    sibling: int = 0


@dataclass(frozen=True, eq=False)
class CliqueReply:
    round: int
    """That of the offer."""
    log_weights: Floats


@dataclass(frozen=True, eq=False)
class NgbpMessage:
    anchor_news: AnchorNews | None = None
    anchor: Cloud | None = None
    offer: Offer | None = None
    answers: Mapping[int, CliqueReply] = field(default_factory=dict)
    """By the number of the sensor that each is for."""


class Ngbp(ParticleMethod):
    def __init__(self, sensor: Sensor, options: ParticleOptions, rng: np.random.Generator) -> None:
        super().__init__(sensor, options, rng)
        self._part = Part.from_plan(sensor.plan)
        self._slots = {
            number: slot for slot, number in enumerate(sensor.ranges.neighbours.tolist())
        }
        self._anchors: dict[int, Cloud] = {}
        self._offers: dict[int, Offer] = {}
        self._pools: dict[int, Pool] = {}
        """The last few, by round, weighted by the sensor's box and its ranges to anchors."""
        self._from_above: tuple[Floats, Floats] | None = None
        """The points of the last pool that was answered, and the answer."""
        self._posterior: Pool | None = None

    def step(self, inbox: Inbox[NgbpMessage]) -> NgbpMessage | None:
        asked, answered = self._listen(inbox)
        anchor_news = self._anchor_reach.news(inbox.repeat)
        if self._sensor.anchor is not None:
            return NgbpMessage(anchor_news, self._cloud_news(inbox.repeat)) if anchor_news else None
        renewed = self._spend_update()
        if renewed:
            self._renew_pool(inbox.round)
        offer = None
        answers: dict[int, CliqueReply] = {}
        if self._pools and (renewed or asked or answered or inbox.repeat):
            offer, answers = self._infer()
        offer = offer if renewed or inbox.repeat else None
        return (
            NgbpMessage(anchor_news, None, offer, answers)
            if anchor_news or offer or answers
            else None
        )

    def _listen(self, inbox: Inbox[NgbpMessage]) -> tuple[bool, bool]:
        """Take in the messages, and say whether there was an offer, and whether an answer."""
        asked = answered = False
        members = {seat.member for seat in self._part.seats}
        for slot, message in inbox.messages:
            self._hear_of_anchors(slot, message.anchor_news)
            number = int(self._sensor.ranges.neighbours[slot])
            if message.anchor is not None:
                if slot not in self._anchors:
                    self._update_once_more()
                self._anchors[slot] = message.anchor
            if message.offer is not None and number in members:
                self._offers[number], asked = message.offer, True
            answer = message.answers.get(self._sensor.number)
            if answer is not None and answer.round in self._pools:
                self._from_above = self._pools[answer.round].points, answer.log_weights
                answered = True
        return asked, answered

    def _renew_pool(self, round: int) -> None:
        pool = draw_pool(self._anchor_reach.box, self._posterior, self._particles, self._rng)
        log_weights = pool.log_weights.copy()
        for slot, anchor in self._anchors.items():
            table = pool.potential(self._rings[[slot]], anchor.points, np.array([anchor.sigma]))
            log_weights += np.log(table[:, 0])
        self._pools[round] = replace(pool, log_weights=log_weights)
        if len(self._pools) > POOLS_KEPT:
            del self._pools[min(self._pools)]

    def _infer(self) -> tuple[Offer, dict[int, CliqueReply]]:
        round = max(self._pools)
        pool, above = self._pools[round], np.zeros(self._particles)
        if self._from_above is not None:
            points, log_weights = self._from_above
            above = log_weights[squared_distances(pool.points, points).argmin(axis=1)]
        blades = self._blades(pool)
        below, outward = fan_messages(list(blades.values()), pool.log_weights + above)
        self._posterior = replace(pool, log_weights=pool.log_weights + above + below)
        particles = self._posterior.draw(self._particles, 1.0, self._rng)
        self._belief = summarise(particles, self._rings, self._anchor_reach)
        seats = [self._part.seats[index] for index in blades]
        answers = {
            seat.member: CliqueReply(self._offers[seat.member].round, log_weights)
            for seat, log_weights in zip(seats, outward, strict=True)
            if seat.answered
        }
        sibling = self._part.sibling
        brace = None if sibling is None else self._rings[[self._slots[sibling]]]
        offered = replace(pool, log_weights=pool.log_weights + below)
        return Offer(round, offered, brace, sibling or 0), answers

    def _blades(self, pool: Pool) -> dict[int, Blade]:
        """By seat, for the members that have spoken."""
        blades: dict[int, Blade] = {}
        seats = self._part.seats
        for index, (member, before, _) in enumerate(seats):
            if member not in self._offers:
                continue
            theirs = self._offers[member].pool
            table = pool.potential(self._rings[[self._slots[member]]], theirs.points, theirs.blurs)
            if any(seat.member == member for seat in seats[:index]):
                table = np.ones_like(table)  # a range counts in one clique only
            blades[index] = Blade(table, from_logs(theirs.log_weights) + FAINTEST)
            if before is not None and before in blades:
                brace = self._brace(member, seats[before].member)
                blades[index] = replace(
                    blades[index], before=list(blades).index(before), brace=brace
                )
        return blades

    def _brace(self, member: int, earlier: int) -> Floats | None:
        """The potential between two members, one of which has passed their range on."""
        rows, columns = self._offers[member], self._offers[earlier]
        for offer, other in ((rows, earlier), (columns, member)):
            if offer.brace is not None and offer.sibling == other:
                return rows.pool.potential(offer.brace, columns.pool.points, columns.pool.blurs)
        return None
