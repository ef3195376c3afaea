"""When a live radio's readings were measured, on the clock by which they arrived.

Bytes can only come late, never early. A source's own times tell how late, and where it has none,
the rhythm of each link does.
"""

import math
from collections import Counter, OrderedDict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from boxloc_node.radios.driver import Burst
from boxloc_node.sources.memory import remembered

STEP_S = 0.5
"""A clock that goes back by more, or runs so far ahead of the arrivals, is damaged or was set."""
DRIFT = 1e-3
"""How much slower than ours a source's clock may run."""
STEADY_S = 5.0
"""A lag that stays the same for so long is no stall: the source's clock has stood still."""
GATHER_S = 0.1
"""After a silence, what has waited is given so long to come in."""
TOGETHER_S = 0.02
"""Readings of one link that come within this have waited together."""


def in_seconds(time: float | None) -> float | None:
    """Epoch times also come in ms, µs and ns. None for one that no clock shows."""
    if time is None:
        return None
    return next((time / unit for unit in (1, 1e3, 1e6, 1e9) if abs(time) < 1e11 * unit), None)


class ForeignClock:
    """Another clock's times on ours, by the quickest delivery so far."""

    def __init__(self) -> None:
        self._offset = self._last = self._arrived = math.nan
        self._lag, self._is_doubted, self._steady = 0.0, False, (0.0, 0.0)

    def measured_at(self, time: float, arrived: float) -> float:
        lag = arrived - time - self._offset - DRIFT * (arrived - self._arrived)
        is_sound = lag > -STEP_S and time > self._last - STEP_S
        if not (is_sound or self._is_doubted or math.isnan(lag)):
            self._is_doubted = True  # The next one tells a damaged time from a clock that was set.
            return arrived - self._lag
        since, steady_lag = self._steady
        if not abs(lag - steady_lag) < STEP_S / 2:
            self._steady = arrived, lag
        elif arrived > since + STEADY_S and lag > STEP_S / 2:
            lag = 0.0
        self._lag = max(lag, 0.0) if is_sound else self._lag
        self._offset, self._last, self._arrived = arrived - time - self._lag, time, arrived
        self._is_doubted = False
        return arrived - self._lag


@dataclass(eq=False)
class _Rhythm:
    arrived: float = math.nan
    gap: float = math.nan
    """The usual seconds between two readings."""
    was_silent: bool = False
    silence: float = math.inf
    """The length of the last."""

    def note(self, arrived: float) -> bool:
        """True if it ends a silence, or is the first."""
        gap, self.arrived = arrived - self.arrived, arrived
        is_silence = gap > max(3 * self.gap, STEP_S)
        if math.isnan(self.gap) or (is_silence and self.was_silent):  # Twice is a new habit.
            self.gap = gap if gap > TOGETHER_S else math.nan
        elif not is_silence and gap > self.gap / 4:
            self.gap += (gap - self.gap) / 5
        elif gap > TOGETHER_S and not is_silence:
            self.gap += (gap - self.gap) / 2  # It has sped up.
        self.was_silent, self.silence = is_silence, gap if is_silence else self.silence
        return is_silence or math.isnan(gap)


def _link_of(burst: Burst) -> Hashable:
    """A radio that reports several peers at once has one rhythm for all."""
    readings = burst.observations
    peers = {one.peers for one in readings}
    return burst.source, frozenset(one.kind for one in readings), len(peers) == 1 and peers.pop()


class LiveClock:
    """For one radio, or for several that each name themselves as a burst's `source`."""

    def __init__(self) -> None:
        self._clocks: OrderedDict[Hashable, ForeignClock] = OrderedDict()
        self._rhythms: OrderedDict[Hashable, _Rhythm] = OrderedDict()
        self._held: list[tuple[float, Burst, _Rhythm | None]] = []
        self._due = self._heard_at = self._silent_since = -math.inf
        self._has_lagged = False

    @property
    def is_empty(self) -> bool:
        return not self._held

    def stamp(
        self, arrivals: Iterable[tuple[float, Burst]], now: float
    ) -> list[tuple[float, Burst]]:
        """The bursts that are ready, each with the time when it was measured."""
        for arrived, burst in arrivals:
            if (time := in_seconds(burst.time)) is not None:
                clock = remembered(self._clocks, burst.source, ForeignClock)
                when = clock.measured_at(time, arrived)
                self._held.append((when, burst, None))
                self._has_lagged |= when < arrived - STEP_S
            else:
                rhythm = remembered(self._rhythms, _link_of(burst), _Rhythm)
                if rhythm.note(arrived) and arrived > self._heard_at + STEP_S > -math.inf:
                    self._due, self._silent_since = arrived + GATHER_S, self._heard_at
                self._held.append((arrived, burst, rhythm))
            if self._held[-1][0] > arrived - STEP_S:
                self._heard_at = arrived
        return [] if now < self._due else self._spread_out(self._unknown_ages())

    def _unknown_ages(self) -> set[_Rhythm]:
        """The links whose readings do not fill a stall, and so may be from any part of it."""
        rhythms = [one for time, _, one in self._held if one and time <= self._due]
        counts, has_lagged, self._has_lagged = Counter(rhythms), self._has_lagged, False
        if not (has_lagged or max(counts.values(), default=0) > 1):
            return set()
        return {one for one, count in counts.items() if not one.silence < (count + 1) * one.gap}

    def _spread_out(self, unknown: set[_Rhythm]) -> list[tuple[float, Burst]]:
        """A link's readings that came in a bunch were taken at its usual gaps, up to the last."""
        held, self._held, stamped = self._held, [], []
        later: dict[_Rhythm | None, float] = {}
        for time, burst, rhythm in reversed(held):
            if rhythm in unknown and time <= self._due:
                later[rhythm] = max(self._silent_since, time - STEADY_S)
            elif rhythm and not math.isnan(rhythm.gap):
                following = later.get(rhythm, math.inf)
                is_bunched = time > following - rhythm.gap / 4
                later[rhythm] = following - rhythm.gap if is_bunched else time
            stamped.append((later.get(rhythm, time), burst))
        return stamped[::-1]
