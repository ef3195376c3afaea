"""The clocks of a live run: the site's own, and that of a recording which stands in for a radio."""

import math
import statistics
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Iterable
from itertools import islice

from boxloc_node.radios.driver import Burst
from boxloc_node.sources.clock import in_seconds
from boxloc_node.sources.memory import remembered

SET_S = 0.2
"""A wall clock that has moved by more against the steady one was set."""
NEAR_S = 1.0
"""Lines whose times differ by less may come in any order."""
LOOK_AHEAD = 64
LONGEST_GAP_S, BREAK_S = 30 * 86_400.0, 120.0
"""A longer gap in a recording is a clock that was set. It becomes a break of this length."""


class SiteClock:
    """A run counts steadily from the wall's time at its start, and publishes the wall's present."""

    def __init__(
        self, steady: Callable[[], float] = time.monotonic, wall: Callable[[], float] = time.time
    ) -> None:
        self.steady, self._wall, self.epoch, self._shift = steady, wall, wall() - steady(), 0.0

    @property
    def now(self) -> float:
        return self.epoch + self.steady()

    def shift(self) -> float:
        """By how much the wall's clock has been set since the start."""
        now, wall = self.now, self._wall()
        if abs(wall - now - self._shift) > SET_S > 2 * (self.now - now):  # Or we were held up.
            self._shift = round(wall - now, 2)
        return self._shift


class RecordingClock:
    """Lines are in the order of their arrival, so a time that the next ones contradict is wrong.

    Each source's times are shifted onto the common ones, and never run backwards.
    """

    def __init__(self) -> None:
        self._now = math.nan
        self._held: deque[tuple[float, Burst]] = deque()
        self._shifts: OrderedDict[Hashable, list[float]] = OrderedDict()
        self._read_at: OrderedDict[Hashable, list[float]] = OrderedDict()

    @property
    def is_empty(self) -> bool:
        return not self._held

    def stamp(
        self, arrivals: Iterable[tuple[float, Burst]], period: float, *, is_all: bool
    ) -> list[tuple[float, Burst]]:
        """Each burst comes with the earliest time that it may get if it has none of its own.

        A leap waits for the bursts after it, unless this `is_all` that there is for now.
        """
        self._held.extend(arrivals)
        stamped = []
        while self._held:
            earliest, burst = self._held[0]
            if (own := in_seconds(burst.time)) is None:
                when = max(self._next_of_link(burst, period), earliest)
            elif math.isnan(when := self._near(own, burst)):
                if len(self._held) < LOOK_AHEAD and not is_all:
                    break
                when = self._after_leap(own, burst, period)
            self._now = when if math.isnan(self._now) else max(when, self._now)
            stamped.append((self._now, self._held.popleft()[1]))
        return stamped

    def _next_of_link(self, burst: Burst, period: float) -> float:
        """Time passes only when a link is read again."""
        when = 0.0 if math.isnan(self._now) else self._now
        links = [(burst.source, one.kind, one.peers) for one in burst.observations]
        times = [remembered(self._read_at, link, lambda: [-math.inf]) for link in links]
        when = max([when, *(last + period for [last] in times)])
        for last in times:
            last[0] = when
        return when

    def _near(self, own: float, burst: Burst) -> float:
        """Its time, if one of its source's last shifts puts it near the present; else NaN."""
        shifts = self._shifts.get(burst.source, [0.0])
        near = (own + shift for shift in shifts if abs(own + shift - self._now) <= NEAR_S)
        return next(near, math.nan)

    def _after_leap(self, own: float, burst: Burst, period: float) -> float:
        following = [
            (time, one)
            for _, one in islice(self._held, LOOK_AHEAD)
            if (time := in_seconds(one.time)) is not None
        ]
        if math.isnan(self._now):
            same = [time for time, one in following if one.source == burst.source][:3]
            self._now = min(own, statistics.median_low(same))
            if own < statistics.median_high(same) - LONGEST_GAP_S:
                self._now = statistics.median_high(same)
        is_new = burst.source not in self._shifts
        shifts = remembered(self._shifts, burst.source, lambda: [0.0])
        when = min((own + shift for shift in shifts), key=lambda one: abs(one - self._now))
        later = [time + self._shifts.get(one.source, [0.0])[0] for time, one in following[1:]]
        is_contradicted = any(self._now - NEAR_S <= one < when - NEAR_S for one in later)
        if self._now <= when < self._now + LONGEST_GAP_S and not is_contradicted:
            return when
        gap = 0.0 if is_contradicted else BREAK_S if when > self._now else period * (not is_new)
        shifts[:] = self._now + gap - own, *shifts[:2]
        return self._now + gap
