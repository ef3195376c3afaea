"""Gets the addressed parts of messages across a lossy radio: serials, acknowledgements, resends."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from boxloc_core.frame_loss import copies_needed
from boxloc_node.state.exchange import TRIES_WHEN_LOSSY, NodeParts
from boxloc_proto.frames import Frame

ACK_BYTES = 12
ANSWER_RISK = 0.5
"""A poll's answer gets through at least this often, or a live neighbour might be given up."""
FRAMES_REMEMBERED = 200
"""The loss is reckoned from about so many, which gives it to 0.03 and follows a change."""
LONGEST_GAP = 50
"""More frames in a row are missed by absence, not by chance."""
SMOOTHING = 1 / 8
"""The weight of a new sample of the round trip, as in TCP (RFC 6298)."""
FEWEST_TRIES = 5
"""In one patience, however slow the neighbours are to answer."""


class LossMeter:
    """Neighbours number their frames, so the gaps show what is lost."""

    def __init__(self) -> None:
        self._missed, self._sent = 0.0, 1.0

    def count(self, advance: int) -> None:
        """A frame has come, whose serial is so far past the highest until now."""
        if advance < 0:  # It was overtaken, and so counted as missed.
            self._missed = max(self._missed - 1, 0.0)
        elif 0 < advance <= LONGEST_GAP:
            kept = min(FRAMES_REMEMBERED / self._sent, 1.0)
            self._missed = self._missed * kept + advance - 1
            self._sent = self._sent * kept + advance

    @property
    def loss(self) -> float:
        return self._missed / self._sent


@dataclass
class _Unconfirmed:
    part_for: Callable[[Collection[int]], Any]
    to: set[int]
    since: float
    due: float
    sent_at: dict[int, float] = field(default_factory=dict)
    """By serial."""


class Delivery:
    def __init__(self, node: NodeParts) -> None:
        self._node, self._serial = node, 0
        self._unconfirmed: list[_Unconfirmed] = []
        self._owed: dict[tuple[int, int], int] = {}  # The copies to send of each acknowledgement.
        self._answer_time = 0.0
        self.meter = LossMeter()

    @property
    def round_trip(self) -> float:
        """By then an answer has come, unless a frame was lost. It grows on a busy machine."""
        orders = self._node.orders
        least = orders.patience / TRIES_WHEN_LOSSY + 2 * (orders.delay + orders.jitter)
        return max(least, min(2 * self._answer_time, orders.patience / FEWEST_TRIES))

    @property
    def addressees(self) -> set[int]:
        """Those that still lack something."""
        return {number for one in self._unconfirmed for number in one.to}

    def deadlines(self, now: float) -> list[float]:
        return [now] if self._owed else [one.due for one in self._unconfirmed]

    def encode(self, round: int = 0, **parts: Any) -> bytes:
        node, self._serial = self._node, self._serial + 1
        frame = Frame(node.number, node.incarnation, round, serial=self._serial, **parts)
        return node.codec.encode(frame)

    def send(self, part_for: Callable[[Collection[int]], Any], to: set[int], now: float) -> None:
        """`part_for` gives the payload for those of the neighbours `to` that still lack theirs."""
        self._unconfirmed.append(_Unconfirmed(part_for, to, now, now))

    def acknowledge(self, frame: Frame, size: int) -> None:
        """Another copy is worth its bytes while the resend that it may save is worth more."""
        risk = ACK_BYTES / (ACK_BYTES + size / len(frame.to)) if frame.to else ANSWER_RISK
        self._owed[frame.sender, frame.serial] = copies_needed(self.meter.loss, risk)

    def hear_acks(self, frame: Frame, now: float) -> None:
        for serial in (serial for number, serial in frame.acks if number == self._node.number):
            for one in self._unconfirmed:
                if serial in one.sent_at and frame.sender in one.to:
                    self._answer_time += SMOOTHING * (now - one.sent_at[serial] - self._answer_time)
                    self._settle(frame.sender, [one])

    def forget(self, number: int) -> None:
        """It is gone, and needs nothing more."""
        self._settle(number, self._unconfirmed)

    def frames_due(self, round: int, now: float) -> list[bytes]:
        owed, self._owed = self._owed, {}
        frames = [
            self.encode(acks=tuple(ack for ack, copies in owed.items() if copies > copy))
            for copy in range(max(owed.values(), default=0))
        ]
        for one in self._unconfirmed:
            if one.due <= now:
                to = tuple(sorted(one.to))
                frames.append(self.encode(round, message=one.part_for(to), to=to))
                one.sent_at[self._serial] = now
                one.due = now + self._wait(now - one.since)
        return frames

    def _wait(self, waited: float) -> float:
        """The longer and the less lossy the wait, the likelier it is that nobody is there."""
        backed_off = waited * (1 - self.meter.loss) ** 2 / 2
        return max(self.round_trip, min(backed_off, self._node.orders.patience / FEWEST_TRIES))

    def _settle(self, number: int, parts: list[_Unconfirmed]) -> None:
        for one in parts:
            one.to.discard(number)
        self._unconfirmed = [one for one in self._unconfirmed if one.to]
