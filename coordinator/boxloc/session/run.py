"""One run in rounds: follows the nodes' reports, brings on faults, and notices the end.

A scheduled fault must strike in the same round on every backend, though rounds are local. So nodes
are told to hold before that round, and the fault strikes once all of them rest.
"""

import time
from collections.abc import Sequence

import numpy as np

from boxloc.diagnosis.anchoring import sensor_groups
from boxloc.errors import BoxlocError
from boxloc.fleets.fleet import Died, Fleet, Joined, News
from boxloc.network.model import Network
from boxloc.planning.assignments import Assignments
from boxloc.results.history import Event
from boxloc.results.scoring import score
from boxloc.session.beliefs import Beliefs
from boxloc.session.last_good import Departures
from boxloc.session.life_cycle import BaseRun
from boxloc.session.mirror_images import with_mirror_images
from boxloc.session.progress import Progress
from boxloc.session.recorder import Recorder
from boxloc.session.targets import choose_targets
from boxloc.session.verdict import held_to_ranges
from boxloc.settings import REMOTE
from boxloc_core.belief import Belief
from boxloc_proto.schema.control_pb2 import Report
from boxloc_proto.wire import WireError

_PATIENCES_UNTIL_STUCK = 10


class Run(BaseRun):
    def __init__(
        self, network: Network, assignments: Assignments, fleet: Fleet, patience: float
    ) -> None:
        settings, count = assignments.settings, len(network)
        super().__init__(
            assignments, fleet, patience, np.random.default_rng([settings.seed, count])
        )
        self._network, self.assignments = network, assignments
        for fault in settings.faults:  # A mistyped id is to fail now, not in round 30.
            choose_targets(fault, network, (), np.random.default_rng(0))
        self._last_round = settings.max_rounds
        self.conditions.hold = self._hold
        self.progress = Progress(count, network.links, self.conditions)
        self._beliefs = Beliefs(network, assignments.briefing)
        self._groups = [] if assignments.briefing.relative_frame else sensor_groups(network)
        self.recorder = Recorder(self.beliefs(), self._rmse, self.totals.traffic_columns)
        self.departures = Departures()
        self.unreachable: list[tuple[int, int]] = []
        """The living neighbours that could not hear each other when the run settled."""
        self.converged = self._counting_up = self._has_struck = False
        self.wall_s = 0.0
        self._stopwatch = time.monotonic()
        self._changed_at = self._began_at = fleet.now
        self._begin(assignments)

    @property
    def network(self) -> Network:
        return self._network

    def beliefs(self) -> list[Belief]:
        """What the nodes have reported, as far as the input bears it out."""
        active, network = self.progress.active, self.network
        beliefs = [self._beliefs.of(n, alive=n in active) for n in range(len(network))]
        beliefs = held_to_ranges(network, beliefs)
        return with_mirror_images(network, self._groups, self.assignments.briefing.area, beliefs)

    def close_record(self) -> None:
        """The network is at rest, and its history must end with what its result says."""
        self.recorder.close_with(self.progress.latest_round, self.beliefs())

    def follow(self, news: list[News]) -> bool:
        """Take in what the fleet heard, and do what is then due. True if anything changed."""
        changed = self._hear(news)
        if changed or self._fleet.awaited:
            self._changed_at = self._fleet.now
        if changed and not self.progress.all_resting:
            self._wake()
        if self.settled:
            if changed:
                self.close_record()
            return changed
        self.wall_s += self._lap()
        self.recorder.close_before(self.progress.slowest_round)
        stillness = (self._fleet.now - self._changed_at) / self.conditions.round_patience
        if self._fleet.has_work_left and stillness <= _PATIENCES_UNTIL_STUCK:
            return changed  # Where a poll stops must not change the result.
        if self.progress.all_resting and (stillness > 1 or self.progress.in_step()):
            self._at_rest()
        elif stillness > _PATIENCES_UNTIL_STUCK:
            self._settle(converged=False)
        else:
            return changed
        return True

    def _before_fault(self) -> None:
        self._wake()

    def _after_fault(self) -> None:
        self._counting_up = False
        self._issue_orders()

    def _moment_of(self, stamp: float) -> tuple[float, None]:
        has_own_clock = self.assignments.settings.backend == REMOTE
        return round((self._fleet.now if has_own_clock else stamp) - self._began_at, 6), None

    def _note(self, event: Event) -> None:
        self.recorder.add_event(self.progress.latest_round, event)

    def _note_arrival(self, joined: Joined) -> None:
        if joined.number in self.dead:
            self.departures = self.departures.after_return(joined.number)
        elif not joined.fresh:
            self._schedule.clear()  # The last coordinator has struck some; we cannot tell which.
        if self.conditions.hold != self._hold:
            self._issue_orders()
        super()._note_arrival(joined)

    def _note_death(self, died: Died) -> None:
        if died.stopped or died.number not in self.dead:
            self.departures = self.departures.after_leaving(died.number, stopped=died.stopped)
        super()._note_death(died)

    def _take_report(self, number: int, report: Report, traffic: list[float]) -> bool:
        self.recorder.add_traffic(report.round, number, traffic)
        active = number in self.progress.active
        changed = active and (self.progress.note(number, report) or report.backlogged)
        if report.best_effort and not self.conditions.lossy:  # From before a coordinator's restart.
            self.conditions.lossy = True
            self._issue_orders()
        if not report.HasField("belief"):
            return changed
        try:
            self._beliefs.update(number, report.belief)
        except WireError as error:
            self.crashes[number] = f"it reported an invalid belief ({error})"
        self.recorder.add_belief(report.round, number, self._beliefs.of(number, alive=active))
        return True

    def _review(self, number: int, *, is_new: bool) -> None:
        if is_new:
            self.departures = self.departures.after_return(number)
        alive = self.is_active(number)
        (self.progress.expect if alive else self.progress.excuse)(number)
        belief = self._beliefs.of(number, alive=alive)
        self.recorder.add_belief(self.progress.latest_round, number, belief)

    def _at_rest(self) -> None:
        if self.progress.best_effort and self.progress.has_moved:
            # One may have woken another that had reported rest. Ask until two answers agree.
            self._issue_orders()
        elif self._schedule:
            # The hold stays until the network has taken the fault in: a restart takes a moment.
            self._has_struck = not self._has_struck
            if self._has_struck:
                self.recorder.close_all(self.progress.latest_round)
                self.strike(self._schedule[0])
            else:
                self._schedule.popleft()
                self._issue_orders()
        elif not self._counting_up and (self.totals.has_kernel_counts or self.totals.has_radio):
            # A node's last report left before its last frame did, so ask for one more.
            self._counting_up = True
            self._issue_orders()
        else:
            self._settle(converged=not self.progress.held)

    def _settle(self, *, converged: bool) -> None:
        sensors = set(np.flatnonzero(~self.network.is_anchor).tolist())
        if sensors <= self.dead and (crashed := sensors & self.crashes.keys()):
            name, how = self.network.ids[min(crashed)], self.crashes[min(crashed)]
            raise BoxlocError(f"no sensor is left; node {name!r} failed: {how}")
        self.unreachable = self.progress.unreachable()
        self.settled, self._counting_up = True, False
        self.converged = converged and not self.unreachable
        self.close_record()

    def _wake(self) -> None:
        """A network that is kept up gets `max_rounds` more for each disturbance."""
        if self.settled:
            self.settled = self.converged = False
            self._lap()
            self._last_round = self.progress.latest_round + self.assignments.settings.max_rounds
            self._issue_orders()

    def _issue_orders(self) -> None:
        self.conditions.epoch += 1
        self.conditions.hold, self.progress.has_moved = self._hold, False
        self._changed_at = self._fleet.now
        for number in self.progress.active:
            self.progress.expect(number)
        self._fleet.send_orders()

    @property
    def _hold(self) -> int:
        end = self._last_round + 1
        return min(max(self._schedule[0].round, 1), end) if self._schedule else end

    def _lap(self) -> float:
        before, self._stopwatch = self._stopwatch, time.monotonic()
        return self._stopwatch - before

    def _rmse(self, beliefs: Sequence[Belief]) -> float | None:
        relative = self.assignments.briefing.relative_frame is not None
        return score(self.network, beliefs, relative).rmse
