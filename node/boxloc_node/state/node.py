"""One sensor as a state machine: events and the time go in, frames and reports come out.

It opens no socket and reads no clock, so one and the same node runs in a process, a container or a
simulation. Its host feeds it events, then calls `advance`, and calls it again by `deadline`.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from boxloc_core.method import LossTolerant
from boxloc_node.methods import find_method
from boxloc_node.state.best_effort import BestEffort
from boxloc_node.state.exchange import Exchange, NodeParts
from boxloc_node.state.faulty_channel import FaultyChannel
from boxloc_node.state.lockstep import Lockstep
from boxloc_node.state.neighbourhood import Neighbourhood
from boxloc_node.state.runner import MethodRunner
from boxloc_proto.codecs.control import decode_sensor
from boxloc_proto.frames import FrameCodec
from boxloc_proto.schema.control_pb2 import Assignment, Counters, Orders, Report
from boxloc_proto.wire import WireError


class Node:
    def __init__(
        self,
        assignment: Assignment,
        cpu_clock: Callable[[], float],
        codec: FrameCodec | None = None,
    ) -> None:
        """`cpu_clock` only times the method. Nodes in one process may share a `codec`."""
        spec = find_method(assignment.method)
        options = spec.parse_options(assignment.options)
        self.sensor = decode_sensor(assignment.sensor)
        self.number, self.incarnation = self.sensor.number, assignment.incarnation
        self.codec = codec or FrameCodec(spec.codec(self.sensor.site, options))
        seed = [assignment.seed, self.number, self.incarnation]
        self._channel = FaultyChannel(str(seed))
        self._neighbours = Neighbourhood(self.sensor.ranges.neighbours.tolist())
        self._counters = Counters()
        self._delivered = 0  # Apart from the other counters, since it is the hottest line.
        make = partial(spec.method, self.sensor, options, np.random.default_rng(seed))
        self._runner = MethodRunner(make, cpu_clock, self._counters)
        self._parts = NodeParts(
            self.number,
            self.incarnation,
            self.codec,
            self._runner,
            self._neighbours,
            self._counters,
            Orders(),
        )
        self._exchange: Exchange = Lockstep(self._parts)
        self._is_best_effort = False
        self._reported_state: object = None

    # Events.

    def obey(self, orders: Orders, now: float) -> None:
        healed = self._channel.cut.difference(orders.cut)
        self._parts.orders, method = orders, self._runner.method
        self._channel.tune(orders)
        if orders.lossy and not self._is_best_effort and isinstance(method, LossTolerant):
            self._exchange = BestEffort(self._parts, method, self._exchange.standing().round)
            self._is_best_effort = True
        self._exchange.take_orders(now)
        for number in healed:
            if self._neighbours[number].listening:
                self.link_up(number, now)

    def meet(self, number: int, incarnation: int, now: float) -> None:
        """The coordinator names the process that plays a neighbour."""
        self._exchange.meet(number, incarnation, now)

    def link_up(self, number: int, now: float) -> None:
        """A neighbour has subscribed. What we published before never reached it."""
        self._exchange.link_up(number, now)

    def link_down(self, number: int) -> None:
        self._exchange.link_down(number)

    def receive(self, number: int, data: bytes, now: float) -> None:
        """Bytes arrived over the link from neighbour `number`."""
        if self._channel.perfect:
            self._hear(number, data, now)
        else:
            self._channel.carry(number, data, now)

    # What comes out.

    def advance(self, now: float) -> list[bytes]:
        """Do what is due, at most one round, and return the frames to publish."""
        for number, data in self._channel.arrivals(now):
            self._hear(number, data, now)
        frames = self._exchange.advance(now)
        for data in frames:
            self._counters.published += len(data)
            self._counters.largest_frame = max(self._counters.largest_frame, len(data))
        return frames

    @property
    def deadline(self) -> float | None:
        """When to call `advance` if no event comes first; None if the node is at rest."""
        times = self._exchange.deadlines()
        if (arrival := self._channel.next_arrival) is not None:
            times.append(arrival)
        return min(times, default=None)

    def report(self, *, even_if_unchanged: bool = False) -> Report | None:
        """What the coordinator does not know yet."""
        standing, epoch = self._exchange.standing(), self._parts.orders.epoch
        absent = self._neighbours.absent if standing.resting else []
        state = standing, epoch, absent
        if state == self._reported_state and not even_if_unchanged:
            return None
        self._reported_state, self._counters.delivered = state, self._delivered
        return Report(
            round=standing.round,
            epoch=epoch,
            resting=standing.resting,
            held=standing.held,
            expectant=standing.expectant,
            best_effort=self._is_best_effort,
            absent=absent,
            belief=self._runner.take_belief(),
            counters=self._counters,
        )

    def report_afresh(self) -> None:
        """Make the next report complete, for a coordinator that has heard none."""
        self._runner.report_afresh()
        self._reported_state = None

    def _hear(self, number: int, data: bytes, now: float) -> None:
        self._delivered += len(data)
        try:
            frame = self.codec.decode(data)
        except WireError:
            self._counters.rejected += 1
            return
        if self._neighbours.is_from(number, frame):
            if not self._exchange.hear(frame, len(data), now):
                self._counters.replayed += 1
        elif self._neighbours.is_outdated(number, frame):
            self._counters.replayed += 1
        else:
            self._counters.rejected += 1
