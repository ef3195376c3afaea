"""A moving node that reads a radio of its own.

Its times are its host's monotonic clock, which neither agrees with any other nor jumps. Frames and
reports say how old their contents are, and the receiver counts back from their arrival.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from boxloc_core.model.kinds.range import SHORTEST
from boxloc_core.tracking.messages import Measurement, TrackMessage
from boxloc_node.radios.driver import Range
from boxloc_node.state.tracking_node import TICKS_A_SECOND, TrackingNode
from boxloc_proto.codecs.tracking import MOST_READINGS, TrackPayload
from boxloc_proto.frames import Frame
from boxloc_proto.schema.control_pb2 import Assignment, Command, Heard, Peer, Report

LEAST_STEP_S = 0.06
"""A faster radio's readings are taken together."""
IDLE_STEP_S = 0.45
LATE_S = 1.0
"""An older reading says little of where a node is now. It is only recorded."""
OWN_RADIO_S = 1.0
"""A neighbour's reading of a link is passed over if our own radio has read it since this."""


class LiveNode(TrackingNode):
    def __init__(self, assignment: Assignment, cpu_clock: Callable[[], float]) -> None:
        super().__init__(assignment, cpu_clock)
        self._numbers: dict[str, int] = {}
        self._peers: dict[int, Peer] = {}
        self._ranged_at: dict[int, float] = {}
        self._readings: deque[Measurement] = deque(maxlen=MOST_READINGS)
        self._untold: list[Measurement] = []
        self._unreported: deque[tuple[Range, float]] = deque(maxlen=MOST_READINGS)
        self.radio_trouble, self.radio_skipped = "", 0
        self._lost = 0

    def follow(self, command: Command) -> None:
        for peer in command.peers:
            self._note_peer(peer)
        super().follow(command)

    def _note_peer(self, peer: Peer) -> None:
        """What the coordinator knows of a neighbour besides its address."""
        self._numbers |= dict.fromkeys(peer.ids, peer.number)
        self._peers[peer.number] = peer
        if len(peer.anchor) == self.sensor.site.dim:
            surveyed = TrackMessage(surveyed=np.array(peer.anchor), survey_sigma=peer.anchor_sigma)
            self._tracker.references.hear(peer.number, -1.0, surveyed)

    def _part(self, number: int) -> None:
        super()._part(number)
        self._numbers = {name: one for name, one in self._numbers.items() if one != number}

    def ranged(self, reading: Range, time: float) -> None:
        """Its own radio has measured this."""
        self._lost += len(self._unreported) == MOST_READINGS
        self._unreported.append((reading, time))
        if reading.metres > 0 and (number := self._numbers.get(reading.peer)) is not None:
            self._ranged_at[number] = time
            peer = self._peers[number]
            metres = max(reading.metres - peer.delay, SHORTEST)
            self._readings.append(Measurement(number, time, metres, 0.0, peer.rise))

    @property
    def _next_step_at(self) -> float:
        has_work = self._readings or self._unreported
        return max(self._began_at + (LEAST_STEP_S if has_work else IDLE_STEP_S), 0.0)

    def _take_step(self, now: float) -> None:
        readings = [one for one in self._readings if one.time > now - LATE_S]
        self._lost += len(self._readings) - len(readings)
        self._readings.clear()
        self._untold = [*{one.neighbour: one for one in readings}.values()]
        self._begin(math.ceil(now * TICKS_A_SECOND), readings, (), now)

    def _readings_to_tell(self, time: float) -> list[Measurement]:
        """All, since a link's other end may have no other way to learn them."""
        is_anchor = self._tracker.references.is_anchor
        return [] if all(map(is_anchor, self._incarnations)) else self._untold

    def _conclusion(self, now: float) -> Report:
        report = super()._conclusion(now)
        report.age, report.radio_trouble = now - self._tick / TICKS_A_SECOND, self.radio_trouble
        report.radio_skipped, report.clock = self.radio_skipped + self._lost, now
        report.heard.extend(
            Heard(id=one.peer, distance=one.metres, age=now - time, position=one.peer_position)
            for one, time in self._unreported
        )
        self._unreported.clear()
        return report

    def _age_of(self, time: float, now: float) -> float:
        return min(max(now - time, 0.0), 3600.0)

    def _time_of(self, frame: Frame, now: float) -> float:
        return now - float(frame.message.age)

    def _take_in(self, number: int, time: float, payload: TrackPayload) -> None:
        if time > self._ranged_at.get(number, -math.inf) + OWN_RADIO_S:
            self._readings.extend(
                one._replace(neighbour=number, time=time + one.time)
                for one in payload.readings
                if one.neighbour == self.number and one.time > -OWN_RADIO_S / 2
            )
        self._pass_to_tracker(number, time, payload)

    def _may_bring_news(self, neighbour: int) -> bool:
        """Neighbours' steps are not in time with ours, so what is not urgent waits for our next."""
        tracker = self._tracker
        can_wait = tracker.is_companion(neighbour) or tracker.is_well_anchored
        return super()._may_bring_news(neighbour) and not can_wait

    def _channel_time(self, now: float) -> float:
        return now

    def _when_channel_reaches(self, time: float) -> list[float]:
        return [time]
