"""`boxloc live`: radios on this machine feed nodes in this process."""

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from boxloc.fleets.fleet import Fleet
from boxloc.planning.tracking import TrackPlan
from boxloc.reading.layouts.roles import LONE_TAG
from boxloc.session.tracking.fed import OUTPUT_TICKS, STEP_TICKS, FedRun
from boxloc.session.tracking.joining import number_of
from boxloc.session.tracking.run import FOLLOWED_S
from boxloc_core.model.measurements import ranges_of
from boxloc_node.radios.driver import Burst
from boxloc_node.sources.reader import RadioReader
from boxloc_node.state.tracking_node import TICKS_A_SECOND

LEAST_STEP_S = 0.04
POLL_S = 0.005
LATE_S = 1.0
"""A recording's clock that falls back by more than this was set; the run's does not follow it."""


class TimedBurst(NamedTuple):
    time: float
    radio: int
    burst: Burst


class Radios:
    """Their bursts on one clock: the wall's as it stood at the start, or a recording's own."""

    def __init__(self, readers: Sequence[RadioReader]) -> None:
        self.readers = readers
        self.is_recording = all(reader.is_recording for reader in readers)
        self.waiting: list[deque[TimedBurst]] = [deque() for _ in readers]
        self._epoch = time.time() - time.monotonic()
        self._last: list[float | None] = [None] * len(readers)
        self._shifts = [0.0] * len(readers)

    @property
    def now(self) -> float:
        return self._epoch + time.monotonic()

    @property
    def have_ended(self) -> bool:
        return all(reader.has_ended for reader in self.readers) and not any(self.waiting)

    def collect(self) -> None:
        for index, (reader, waiting) in enumerate(zip(self.readers, self.waiting, strict=True)):
            for arrived, burst in reader.take(0 if len(waiting) > 500 else 500):
                waiting.append(TimedBurst(self._time_of(index, arrived, burst), index, burst))

    def until(self, limit: float) -> Iterator[TimedBurst]:
        for waiting in self.waiting:
            while waiting and waiting[0].time <= limit:
                yield waiting.popleft()

    def _time_of(self, index: int, arrived: float, burst: Burst) -> float:
        if not self.is_recording:
            return self._epoch + arrived
        last, reader = self._last[index], self.readers[index]
        if burst.time is not None:
            when = burst.time + self._shifts[index]
        else:  # Never sooner than the radio could have measured it, nor before it came.
            when = 0.0 if last is None else last + reader.driver.period
            when = max(when, self._epoch + arrived) if reader.spec.source == "-" else when
        if last is not None and when < last - LATE_S:
            self._shifts[index] += last + LATE_S - when
            when = last + LATE_S
        self._last[index] = when = max(when, when if last is None else last)
        return when


class LocalRadioRun(FedRun):
    def __init__(
        self, plan: TrackPlan, fleet: Fleet, patience: float, radios: Radios, height: float
    ) -> None:
        super().__init__(plan, fleet, patience)
        self._radios, self._height = radios, height
        self._takes_anchors = not plan.network.is_anchor.any()
        self._has_worked = False

    @property
    def idle_s(self) -> float:
        return 0.0 if self._has_worked or self._owing else POLL_S

    def _proceed(self) -> None:
        radios, self._has_worked = self._radios, False
        radios.collect()
        for index, reader in enumerate(radios.readers):
            self.troubles["radio", index] = reader.trouble
            self.skipped[index] = reader.driver.skipped
        if not self._is_ready:
            return
        if radios.have_ended:
            self.end()
        elif (
            tick := self._next_of_recording() if radios.is_recording else self._next_live()
        ) is not None:
            bursts = radios.until(tick / TICKS_A_SECOND + 1e-6)
            self._step(tick, ranges_of([row for one in bursts for row in self._readings(one)]))
            self._has_worked = True

    def _next_live(self) -> int | None:
        radios, output = self._radios, self._next_output
        tick = math.ceil(radios.now * TICKS_A_SECOND)
        has_readings = any(radios.waiting) and tick >= self._tick + LEAST_STEP_S * TICKS_A_SECOND
        if self.first_ranged and tick >= output:
            return max(output, tick - tick % OUTPUT_TICKS)
        return tick if has_readings else None

    def _next_of_recording(self) -> int | None:
        """A step is whole once every radio has gone past it, or has fallen silent."""
        radios = self._radios
        if not any(radios.waiting):
            return None
        first = min(waiting[0].time for waiting in radios.waiting if waiting)
        tick = math.ceil(round(first * TICKS_A_SECOND / STEP_TICKS, 4)) * STEP_TICKS
        if self.first_ranged:
            is_followed = self.time < max(self._last_ranged.values()) + FOLLOWED_S
            tick = max(
                min(tick, self._next_output) if is_followed else tick, self._tick + STEP_TICKS
            )
        for reader, waiting in zip(radios.readers, radios.waiting, strict=True):
            is_past = waiting and (
                waiting[-1].time > tick / TICKS_A_SECOND + 1e-6 or len(waiting) > 500
            )
            if not (is_past or reader.has_ended or reader.is_idle):
                return None
        return tick

    @property
    def _next_output(self) -> int:
        return self._tick - self._tick % OUTPUT_TICKS + OUTPUT_TICKS

    def _source_number(self, radio: int, source: str | None) -> int | None:
        """A radio that tells its id only after its first ranges stays the node that it was."""
        readers = self._radios.readers
        nameless = LONE_TAG + str(radio + 1) * (len(readers) > 1)
        is_own = source == readers[radio].driver.own_id and nameless in self.network.numbers
        if source and is_own and source not in self.network.numbers:
            self.plan.aliases[self.network.numbers[nameless]].add(source)
        return number_of(self, source or nameless, self._height)

    def _readings(self, timed: TimedBurst) -> Iterator[tuple[int, int, float, float]]:
        when, radio, (ranges, source, _) = timed
        are_placed = self._takes_anchors and places_anchors(timed.burst)
        a = self._source_number(radio, source)
        for peer, metres, position in ranges:
            b = number_of(
                self, peer, self._height, np.array(position) if position and are_placed else None
            )
            if a is not None and b is not None and a != b:
                for recorder in self.recorders:
                    recorder(when, self.network.ids[a], self.network.ids[b], metres)
                yield a, b, when, metres


def places_anchors(burst: Burst) -> bool:
    """Anchors that were never configured all report the origin."""
    positions = [one.peer_position for one in burst.ranges if one.peer_position]
    return bool(positions) and (len(positions) == 1 or len(set(positions)) > 1)
