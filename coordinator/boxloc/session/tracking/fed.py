"""Runs in which the coordinator feeds each node its own readings, step by step."""

import time
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from boxloc.diagnosis.timing import usable_times
from boxloc.fleets.fleet import Fleet
from boxloc.planning.tracking import TrackPlan
from boxloc.session.tracking.run import FOLLOWED_S, OUTPUT_S, TrackRun
from boxloc_core.model.measurements import Measurements
from boxloc_node.state.tracking_node import TICKS_A_SECOND
from boxloc_proto.codecs.measurements import encode_measurements
from boxloc_proto.schema.control_pb2 import Report, Tick

STEP_TICKS = 10
"""A log's readings are taken together over a tenth of a second."""
OUTPUT_TICKS = round(OUTPUT_S * TICKS_A_SECOND)
STRAGGLERS = 0.1
"""The share of the moving nodes that a run at a set speed does not wait for; of three, one."""


class FedRun(TrackRun):
    def __init__(self, plan: TrackPlan, fleet: Fleet, patience: float) -> None:
        super().__init__(plan, fleet, patience)
        self._tick = self._zero = self._fed = 0
        self._owing: set[int] = set()
        self._behind: set[int] = set()  # Those that owe an earlier step too.
        self._unhurried = True

    @property
    def is_busy(self) -> bool:
        """Nodes go on after they report, and where a `poll` stops must not change the result."""
        return bool(self._owing) or self._fleet.has_work_left

    @property
    def _is_ready(self) -> bool:
        """At a set speed, nodes that are one step behind catch up by revising less often."""
        if self._unhurried or self.plan.settings.backend == "inproc":
            return not self.is_busy
        return len(self._behind) <= max(STRAGGLERS * self._fed, self._fed > 2)

    def _step(self, tick: int, readings: Measurements) -> None:
        """`tick` counts hundredths of the input's seconds. Nodes count from the first."""
        if self._tick % OUTPUT_TICKS == 0 and self._tick != self._zero:
            self.record()
        if self._tick == self._zero == 0 and not self.first_ranged:
            self._zero = self._tick = tick - 1
        self._tick, now = tick, tick / TICKS_A_SECOND
        self._reach(now)
        ticks = self._ticks_of(readings.without_delays(self.network.known_delays), now)
        if tick % OUTPUT_TICKS == 0:
            self._tend_links()
            ticks |= {number: Tick() for number in self._followed() if number not in ticks}
        self._behind, self._owing = self._owing, set(ticks)
        self._fed = sum(not self.network.is_anchor[number] for number in ticks)
        for number, own_tick in ticks.items():
            own_tick.number, own_tick.unhurried = tick - self._zero, self._unhurried
            if not self._fleet.feed(number, own_tick):
                self._owing.remove(number)

    def _ticks_of(self, readings: Measurements, now: float) -> dict[int, Tick]:
        """Each moving node's own readings."""
        assert readings.time is not None
        network, rows = self.network, defaultdict(list)
        columns = readings.a, readings.b, readings.time, readings.kind.distance(readings.value)
        for row, (a, b, when, metres) in enumerate(
            zip(*(one.tolist() for one in columns), strict=True)
        ):
            if metres > 0 and self.is_active(a) and self.is_active(b):  # A dead radio is silent.
                self._note_reading(a, b, when, metres)
                for own in (a, b):
                    if not network.is_anchor[own]:
                        rows[own].append(row)
        rise = network.rise_between(readings.a, readings.b)
        return {
            number: Tick(
                measurements=encode_measurements(readings.only(np.array(own)), now),
                rise=rise[own].tolist(),
            )
            for number, own in rows.items()
        }

    def _take_step(self, number: int, report: Report) -> None:
        if report.tick:
            self._behind.discard(number)
            self._take_estimate(number, report, (report.tick + self._zero) / TICKS_A_SECOND)
        if report.tick == self._tick - self._zero:
            self._owing.discard(number)

    def _lose(self, number: int) -> None:
        self._owing.discard(number)
        self._behind.discard(number)
        super()._lose(number)


class ReplayRun(FedRun):
    link_life_s = 3.0  # A replay loses no reading while a link opens again.

    def __init__(self, plan: TrackPlan, fleet: Fleet, patience: float, speed: float | None) -> None:
        self._steps = _steps_of(plan)
        self._next = next(self._steps, None)
        super().__init__(plan, fleet, patience)
        self._speed, self._unhurried = speed, speed is None
        self._due_at: float | None = None

    @property
    def idle_s(self) -> float:
        if self.settled or self._fleet.awaited or self._is_shut_down or not self._is_ready:
            return 0.1
        return min(max((self._due_at or 0.0) - time.monotonic(), 0.0), 0.1)

    def _proceed(self) -> None:
        now = time.monotonic()
        self.troubles.pop("stopped", None)
        if self._next is None and not self.is_busy:
            self.end()
        elif self._is_shut_down:
            self.troubles["stopped"] = f"The nodes were stopped {self.elapsed:.1f} s into the log."
        elif self._next and self._is_ready and now >= (self._due_at or now):
            self._step(*self._next)
            self._next = next(self._steps, None)
            if self._speed and self._next:
                gap = min((self._next[0] - self._tick) / TICKS_A_SECOND, OUTPUT_S)
                self._due_at = (self._due_at or now) + gap / self._speed


def _steps_of(plan: TrackPlan) -> Iterator[tuple[int, Measurements]]:
    """Each tenth of a second that has readings, and each half while any node is followed."""
    readings, times = plan.network.readings, usable_times(plan.network)
    order = np.lexsort((readings.b, readings.a, times))[: np.count_nonzero(~np.isnan(times))]
    ticks = (
        np.ceil(np.round(times[order] * TICKS_A_SECOND / STEP_TICKS, 4)).astype(np.int64)
        * STEP_TICKS
    )
    start = 0
    while start < len(order):
        tick = int(ticks[start])
        end = int(np.searchsorted(ticks, tick, side="right"))
        yield tick, readings.only(order[start:end])
        until = min(int(ticks[min(end, len(order) - 1)]), tick + round(FOLLOWED_S * TICKS_A_SECOND))
        for idle in range(tick - tick % OUTPUT_TICKS + OUTPUT_TICKS, until, OUTPUT_TICKS):
            yield idle, readings.only(slice(0))
        start = end
