"""One tag as an operator sees it: when it was last heard, and which zones it is in.

The chance that it is inside a zone comes from its position and covariance. High chances add up to a
change: within a second for a tag that walks, and more slowly for one that rests, whose error lasts.
One that has long been on a boundary is given longer still.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence

from boxloc.site.zone_map import ZoneMap
from boxloc_core.belief import Belief, Status
from boxloc_core.tracking.tracker import SILENT_CYCLES, SILENT_S

SURE, LEAST_SURE = 0.95, 0.6
"""Only a chance above the first speaks for a change. Coarse radios never get there, even in the
middle of a small room, so for them it falls towards the second."""
STRONGEST = 6.0
"""The most that one position counts for, since errors have long tails."""
PATIENCE_S, WALKING_PATIENCE_S = 25.0, 0.8
"""How long twice the log odds of `SURE` must hold. A resting tag keeps its error for long, so its
positions say far less in a second."""
WALKING_S, WALKING_METRES, WALKING_SIGMAS = 5.0, 1.0, 2.0
"""It walks if it has come so far in so long."""
UNDECIDED, HOVERING_S, HOVERING_CAUTION = 1.5, 40.0, 3.0
"""One that has long been on a boundary gets a blocked link's error sooner or later. So as far as
its log odds were within so many of `SURE`'s in that time, it must walk farther or wait longer."""
BURST_S = 1.0
"""Readings that follow each other more closely are of one report."""


class Presence:
    def __init__(self, zones: Sequence[str] = ()) -> None:
        self.zones = tuple(zones)
        """They outlast a doubt or a silence, since neither shows that it has left."""
        self.heard_at = self._resumed_at = -math.inf
        self.is_silent = False
        self.belief: Belief | None = None
        """The latest of any status."""
        self.place: list[float] | None = None
        """Where it was last located."""
        self._pauses: deque[float] = deque(maxlen=3)
        self._path: deque[tuple[float, list[float]]] = deque()
        self._doubts: dict[str, tuple[float, float]] = {}
        """By zone: Page's cumulative sum for a change, of which 1 is enough; and the share of its
        recent time in which it was on the boundary."""
        self._is_first = True
        """Whether the next position is its first, and so may be anywhere."""

    def hear(self, time: float) -> None:
        if BURST_S < time - self.heard_at < math.inf or self._pauses:
            self._note_pause(time - self.heard_at)
        self.heard_at = max(self.heard_at, time)

    @property
    def silent_at(self) -> float:
        """One that reports seldom is given longer."""
        is_habit = len(self._pauses) == self._pauses.maxlen
        return self.heard_at + max(SILENT_S, SILENT_CYCLES * min(self._pauses) if is_habit else 0)

    def see(self, time: float, belief: Belief, zones: ZoneMap | None) -> Iterator[tuple[str, str]]:
        """The events that this position brings, each with its zone."""
        self.belief = belief
        if belief.status is not Status.LOCATED:
            return
        self.place, path = belief.position.tolist(), self._path
        seconds = min(time - path[-1][0], 1.0) if path else 0.0
        self._is_first |= bool(path) and time > path[-1][0] + SILENT_S
        path.append((time, self.place))
        while len(path) > 2 and path[1][0] <= time - WALKING_S:
            path.popleft()
        if zones or self.zones:
            before, self.zones = self.zones, tuple(self._inside(belief, zones, max(seconds, 0.0)))
            yield from (("leave", name) for name in before if name not in self.zones)
            yield from (("enter", name) for name in self.zones if name not in before)

    def forget_boundaries(self) -> None:
        """The zones have been edited, so it need not move to be in another."""
        self._is_first, self._doubts = True, {}

    def _inside(self, belief: Belief, zones: ZoneMap | None, seconds: float) -> Iterator[str]:
        if not zones:
            return
        for zone, chance in enumerate(zones.chances(belief.position, belief.covariance)):
            name = zones.names[zone]
            is_in = name in self.zones
            if chance != is_in or name in self._doubts:
                sure = max(SURE * zones.best_chance(zone, belief.covariance) ** 2, LEAST_SURE)
                strength = _log_odds(1 - chance if is_in else chance) / _log_odds(sure)
                is_in ^= self._changes(name, strength, seconds, belief)
            if is_in:
                yield name
        self._is_first = False

    def _changes(self, zone: str, strength: float, seconds: float, belief: Belief) -> bool:
        """`strength` is the log odds for a change, in those that are sure."""
        evidence, hovering = self._doubts.pop(zone, (0.0, 0.0))
        hovering += ((abs(strength) < UNDECIDED) - hovering) * seconds / HOVERING_S
        spread = math.sqrt(belief.covariance[0, 0] + belief.covariance[1, 1])
        way = math.dist(self._path[0][1][:2], self._path[-1][1][:2])
        caution = 1 + HOVERING_CAUTION * hovering
        is_walking = way > max(WALKING_METRES * caution, WALKING_SIGMAS * spread)
        patience = WALKING_PATIENCE_S if is_walking else PATIENCE_S * caution
        evidence += min(max(strength - 1, -STRONGEST), STRONGEST) * seconds / patience
        changes = evidence >= 1 or (self._is_first and strength > 1)
        evidence = 0.0 if changes else max(evidence, 0.0)
        if evidence or hovering > 0.01 or abs(strength) < UNDECIDED:
            self._doubts[zone] = evidence, hovering
        return changes

    def _note_pause(self, seconds: float) -> None:
        if seconds > BURST_S:
            self._pauses.append(seconds)
            self._resumed_at = self.heard_at + seconds
        elif self.heard_at > self._resumed_at + SILENT_S:  # It reports often now.
            self._pauses.clear()


def _log_odds(chance: float) -> float:
    return math.log((chance + 1e-12) / (1 - chance + 1e-12))
