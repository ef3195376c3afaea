"""The fault injector: loss, delay and partitions, applied to frames as they are received.

TCP hides lost packets, so a radio's losses have to be made above the socket.
"""

import heapq
import itertools
import random
from collections.abc import Iterator

from boxloc_proto.schema.control_pb2 import Orders


class FaultyChannel:
    def __init__(self, seed: str) -> None:
        self._seed = seed
        self._dice: random.Random | None = None
        self._in_flight: list[tuple[float, int, int, bytes]] = []
        self._sequence = itertools.count()  # Only jitter may reorder a sender's frames.
        self._loss = self._delay = self._jitter = 0.0
        self.cut: frozenset[int] = frozenset()
        self.perfect = True
        """Whether every frame arrives at once, so that this can be bypassed."""

    def tune(self, orders: Orders) -> None:
        self._loss, self._delay, self._jitter = orders.loss, orders.delay, orders.jitter
        self.cut = frozenset(orders.cut)
        self.perfect = not (self._loss or self._delay or self._jitter or self.cut)

    def carry(self, sender: int, data: bytes, now: float) -> None:
        """Lose the frame, or keep it until it is due."""
        self._dice = dice = self._dice or random.Random(self._seed)
        if sender not in self.cut and dice.random() >= self._loss:
            due = now + self._delay + self._jitter * dice.random()
            heapq.heappush(self._in_flight, (due, sender, next(self._sequence), data))

    def arrivals(self, now: float) -> Iterator[tuple[int, bytes]]:
        """The senders and frames that are due."""
        while self._in_flight and self._in_flight[0][0] <= now:
            _, sender, _, data = heapq.heappop(self._in_flight)
            yield sender, data

    @property
    def next_arrival(self) -> float | None:
        return self._in_flight[0][0] if self._in_flight else None
