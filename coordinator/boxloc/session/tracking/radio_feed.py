"""The bursts of the radios on this machine, on one clock: the site's, or a recording's own."""

import fcntl
import math
import sys
import termios
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from boxloc.session.tracking.clocks import RecordingClock, SiteClock
from boxloc_node.radios.driver import Burst
from boxloc_node.sources.backlog import MOST_LIVE
from boxloc_node.sources.clock import LiveClock
from boxloc_node.sources.reader import RadioReader

READ_AHEAD = 500
"""Bursts of a recording, whose reader waits."""
SNIFF_S = 0.5
"""Standard input that has neither ended nor run ahead of us by then is a radio."""
AHEAD_BYTES = 8192


class TimedBurst(NamedTuple):
    time: float
    radio: int
    burst: Burst


class RadioFeed:
    def __init__(self, readers: Sequence[RadioReader], clock: SiteClock | None = None) -> None:
        self.readers, self.clock = readers, clock or SiteClock()
        self.is_recording = all(reader.is_recording for reader in readers)
        self.waiting: list[deque[TimedBurst]] = [deque() for _ in readers]
        self._live = [LiveClock() for _ in readers]
        self._recorded = [RecordingClock() for _ in readers]
        self._first: list[list[tuple[float, Burst]]] = [[] for _ in readers]
        self._is_unsure = self.is_recording and any(one.spec.source == "-" for one in readers)

    @property
    def have_ended(self) -> bool:
        is_empty = all(
            one.is_empty for one in (self._recorded if self.is_recording else self._live)
        )
        has_rest = any(self.waiting) or any(self._first) or not is_empty
        return all(reader.has_ended for reader in self.readers) and not has_rest

    def collect(self) -> None:
        if self._is_unsure and not self._sniff():
            return
        epoch = self.clock.epoch
        for index, (reader, waiting) in enumerate(zip(self.readers, self.waiting, strict=True)):
            arrivals, self._first[index] = self._first[index], []
            if not self.is_recording:
                self._stamp_live(index, [*arrivals, *reader.take()], self.clock.steady())
            elif len(waiting) <= READ_AHEAD:
                is_piped, is_all = reader.spec.source == "-", reader.has_ended or reader.is_idle
                arrivals += reader.take(READ_AHEAD)
                earliest = ((is_piped * (epoch + arrived), burst) for arrived, burst in arrivals)
                stamped = self._recorded[index].stamp(earliest, reader.driver.period, is_all=is_all)
                waiting.extend(TimedBurst(when, index, burst) for when, burst in stamped)

    def until(self, limit: float) -> Iterator[TimedBurst]:
        for waiting in self.waiting:
            while waiting and waiting[0].time <= limit:
                yield waiting.popleft()

    def rest(self) -> Iterator[TimedBurst]:
        """All that live radios have brought so far. A recording can be read again."""
        if self.is_recording:
            return
        for index, reader in enumerate(self.readers):
            self._stamp_live(index, reader.take(MOST_LIVE), math.inf)
        yield from self.until(math.inf)

    def _stamp_live(self, index: int, arrivals: Iterable[tuple[float, Burst]], now: float) -> None:
        stamped, epoch = self._live[index].stamp(arrivals, now), self.clock.epoch
        self.waiting[index].extend(TimedBurst(epoch + when, index, one) for when, one in stamped)

    def _sniff(self) -> bool:
        """Whether it has become clear if a program is printing as it measures."""
        for first, reader in zip(self._first, self.readers, strict=True):
            if reader.spec.source != "-":
                continue
            first += (news := [*reader.take(READ_AHEAD)])
            if reader.has_ended or any(burst.time is not None for _, burst in news):
                self._is_unsure = False
            elif first and self.clock.steady() > first[0][0] + SNIFF_S:
                self._is_unsure = False
                self.is_recording = len(news) == READ_AHEAD or _unread_bytes() > AHEAD_BYTES
        return not self._is_unsure


def _unread_bytes() -> int:
    try:
        return int.from_bytes(fcntl.ioctl(0, termios.FIONREAD, bytes(4)), sys.byteorder)
    except OSError:
        return 0
