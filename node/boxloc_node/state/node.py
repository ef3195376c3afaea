"""One sensor as a state machine: events and the time go in, frames and reports come out.

It opens no socket and reads no clock, so one and the same node runs in a process, a container or a
simulation. Its host feeds it events, then calls `advance`, and calls it again by `deadline`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from boxloc_core.method import Inbox
from boxloc_node.methods import find_method
from boxloc_node.state.faulty_channel import FaultyChannel
from boxloc_node.state.neighbourhood import Neighbourhood
from boxloc_proto.codecs.control import decode_sensor, encode_belief
from boxloc_proto.frames import MAX_ROUND, Frame, FrameCodec
from boxloc_proto.schema.control_pb2 import Assignment, Belief, Counters, Orders, Report
from boxloc_proto.wire import WireError

# How many nudges fit into the patience. Over plain TCP they only show that a waiting node lives;
# over a lossy radio they are how lost frames get sent again.
NUDGES_WHEN_RELIABLE = 4
NUDGES_WHEN_LOSSY = 100
PATIENCES_TO_LINK_UP = 4
"""Opening all sockets at once loads a machine far more than a round does."""


class Node:
    def __init__(
        self,
        assignment: Assignment,
        cpu_clock: Callable[[], float],
        codec: FrameCodec | None = None,
    ) -> None:
        """`cpu_clock` only times the method. Nodes in one process may share a `codec`."""
        self._spec = find_method(assignment.method)
        self._options = self._spec.parse_options(assignment.options)
        self.sensor = decode_sensor(assignment.sensor)
        self.number, self.incarnation = self.sensor.number, assignment.incarnation
        self.codec = codec or FrameCodec(self._spec.codec(self.sensor.site, self._options))
        self._seed = [assignment.seed, self.number, self.incarnation]
        self._cpu_clock = cpu_clock
        self._channel = FaultyChannel(str(self._seed))
        self._neighbours = Neighbourhood(self.sensor.ranges.neighbours.tolist())
        self._orders = Orders()
        self._counters = Counters()
        self._delivered = 0  # Apart from the other counters, since it is the hottest line.

        self._recent: dict[int, bytes] = {}  # Our last two frames, by round.
        self._resend: set[int] = set()
        self._resent_at = self._stepped_at = self._nudged_at = -np.inf
        self._asked = False
        self._unreported_belief: Belief | None = None
        self._reported_state: object = None
        self._last_belief: Belief | None = None
        self._start_method()

    # Events.

    def obey(self, orders: Orders, now: float) -> None:
        healed = self._channel.cut.difference(orders.cut)
        self._orders = orders
        self._channel.tune(orders)
        for number in healed:
            if self._neighbours.is_listening(number):
                self.link_up(number, now)

    def meet(self, number: int, incarnation: int, now: float) -> None:
        """The coordinator names the process that plays a neighbour."""
        self._neighbours.meet(number, incarnation, now)

    def link_up(self, number: int, now: float) -> None:
        """A neighbour has subscribed. What we published before never reached it."""
        self._neighbours.link_up(number, now)
        self._resend.update(self._recent)

    def link_down(self, number: int) -> None:
        self._neighbours.link_down(number)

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
        neighbours = self._neighbours
        frames = self._resends(now)
        if neighbours.waiting:
            self._counters.timeouts += neighbours.give_up_silent(now, self._patience)
        if neighbours.waiting:
            frames += self._nudge(now)
        elif self._may_step and now >= self._stepped_at + self._orders.pace:
            frames += self._step(now)
        for data in frames:
            self._counters.published += len(data)
            self._counters.largest_frame = max(self._counters.largest_frame, len(data))
        return frames

    @property
    def deadline(self) -> float | None:
        """When to call `advance` if no event comes first; None if the node is at rest."""
        times = [self._channel.next_arrival]
        if self._resend:
            times.append(self._resent_at + self._resend_interval)
        if self._neighbours.waiting:
            times.append(self._neighbours.oldest_silence() + self._patience)
            times.append(self._nudge_due)
        elif self._may_step:
            times.append(self._stepped_at + self._orders.pace)
        return min((time for time in times if time is not None), default=None)

    def report(self, *, even_if_unchanged: bool = False) -> Report | None:
        """What the coordinator does not know yet."""
        neighbours = self._neighbours
        resting = not (neighbours.waiting or self._may_step)
        absent = neighbours.absent if resting else []
        held = resting and self._wants_more
        state = (neighbours.round, self._orders.epoch, resting, held, absent)
        if state == self._reported_state and not even_if_unchanged:
            return None
        belief, self._unreported_belief, self._reported_state = self._unreported_belief, None, state
        self._counters.delivered = self._delivered
        return Report(
            round=neighbours.round,
            epoch=self._orders.epoch,
            resting=resting,
            held=held,
            absent=absent,
            belief=belief,
            counters=self._counters,
        )

    def report_afresh(self) -> None:
        """Make the next report complete, for a coordinator that has heard none."""
        self._last_belief = self._unreported_belief = encode_belief(self._method.belief())
        self._reported_state = None

    # Rounds.

    def _start_method(self) -> None:
        began = self._cpu_clock()
        rng = np.random.default_rng(self._seed)
        self._method = self._spec.method(self.sensor, self._options, rng)
        self._counters.cpu_s += self._cpu_clock() - began
        self._new_method = True
        self.report_afresh()

    @property
    def _wants_more(self) -> bool:
        return self._neighbours.wanted > self._neighbours.round

    @property
    def _last_allowed_round(self) -> int:
        return (self._orders.hold or MAX_ROUND) - 1

    @property
    def _may_step(self) -> bool:
        return self._wants_more and self._neighbours.round < self._last_allowed_round

    def _step(self, now: float) -> list[bytes]:
        neighbours = self._neighbours
        following = neighbours.round + 1
        round = min(max(following, neighbours.ahead), self._last_allowed_round)
        inbox = neighbours.enter(round, now)
        message = self._think(inbox)
        gap = neighbours.has_gap
        self._asked = gap and not self._asked  # The answer takes two rounds.
        if gap or not self._method.settled:
            neighbours.wanted = max(neighbours.wanted, round + 1)
        whole = inbox.repeat or (self._new_method and round > 1)
        frames = [Frame(self.number, self.incarnation, round, message, self._asked, whole)]
        if round > following:
            # A neighbour that is one round behind the leap still needs that round from us.
            frames.insert(0, Frame(self.number, self.incarnation, round - 1))
        encoded = {frame.round: self.codec.encode(frame) for frame in frames}
        self._recent = {
            kept: data for kept, data in (self._recent | encoded).items() if kept >= round - 1
        }
        self._stepped_at, self._new_method = now, False
        return list(encoded.values())

    def _think(self, inbox: Inbox[Any]) -> Any:
        news = inbox.messages or inbox.lost or inbox.repeat or self._new_method
        if not news and self._method.settled:
            return None
        began = self._cpu_clock()
        message = self._method.step(inbox)
        belief = self._method.belief()
        self._counters.cpu_s += self._cpu_clock() - began
        if (encoded := encode_belief(belief)) != self._last_belief:
            self._last_belief = self._unreported_belief = encoded
        return message

    # Getting frames through.

    def _hear(self, number: int, data: bytes, now: float) -> None:
        self._delivered += len(data)
        try:
            frame = self.codec.decode(data)
        except WireError:
            self._counters.rejected += 1
            return
        if self._neighbours.is_outdated(number, frame):
            self._counters.replayed += 1
        elif not self._neighbours.is_from(number, frame):
            self._counters.rejected += 1
        elif not self._neighbours.hear(frame, now):
            self._counters.replayed += 1
        elif self.number in frame.missing:
            if frame.round in self._recent:
                self._resend.add(frame.round)
            elif frame.round < self._neighbours.round:
                self._resend.update(self._recent)

    @property
    def _patience(self) -> float:
        return self._orders.patience * (1 if self._neighbours.round else PATIENCES_TO_LINK_UP)

    @property
    def _nudge_due(self) -> float:
        orders = self._orders
        nudges = NUDGES_WHEN_LOSSY if orders.loss else NUDGES_WHEN_RELIABLE
        interval = orders.patience / nudges + orders.pace + 2 * (orders.delay + orders.jitter)
        since = max(self._nudged_at, self._neighbours.waiting_since)
        return since + min(interval, orders.patience / NUDGES_WHEN_RELIABLE)

    @property
    def _resend_interval(self) -> float:
        """One broadcast answers all the neighbours that ask at about the same time."""
        return self._orders.patience / NUDGES_WHEN_LOSSY / 2

    def _nudge(self, now: float) -> list[bytes]:
        if now < self._nudge_due:
            return []
        self._nudged_at = now
        missing = tuple(sorted(self._neighbours.waiting))
        nudge = Frame(self.number, self.incarnation, self._neighbours.round, missing=missing)
        return [self.codec.encode(nudge)]

    def _resends(self, now: float) -> list[bytes]:
        if not self._resend or now < self._resent_at + self._resend_interval:
            return []
        frames = [data for round, data in self._recent.items() if round in self._resend]
        self._resend.clear()
        self._resent_at = now
        return frames
