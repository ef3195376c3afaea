"""The bursts that a reader's thread has decoded, until the program takes them."""

import contextlib
import os
import threading
from collections import deque
from collections.abc import Sequence

from boxloc_node.radios.driver import Burst

MOST_LIVE = 100_000
"""Readings, of about 30 MB. Beyond it the oldest are dropped, since a live radio cannot wait."""
MOST_RECORDED = 2_000

Arrival = tuple[float, Burst]


class Backlog:
    """Readable, for `select` and its like, whenever it holds something."""

    def __init__(self, *, can_wait: bool) -> None:
        self.dropped = 0
        self._can_wait, self._readings = can_wait, 0
        self._arrivals: deque[Arrival] = deque()
        self._changed = threading.Condition()
        self._signal, self._wake = os.pipe()
        for end in (self._signal, self._wake):
            os.set_blocking(end, False)

    def __bool__(self) -> bool:
        return bool(self._arrivals)

    def fileno(self) -> int:
        return self._signal

    def put(self, arrivals: Sequence[Arrival]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._can_wait or self._readings < MOST_RECORDED)
            self._arrivals.extend(arrivals)
            self._readings += sum(len(burst.ranges) for _, burst in arrivals)
            while self._readings > MOST_LIVE:
                self.dropped += len(self._pop()[1].ranges)
        self.signal()

    def take(self, most: int) -> list[Arrival]:
        with contextlib.suppress(BlockingIOError):
            os.read(self._signal, 1 << 16)
        with self._changed:
            taken = [self._pop() for _ in range(min(most, len(self._arrivals)))]
            self._changed.notify()
        if self._arrivals:
            self.signal()
        return taken

    def signal(self) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._wake, b".")

    def stop_waiting(self) -> None:
        with self._changed:
            self._can_wait = False
            self._changed.notify()

    def close(self) -> None:
        os.close(self._signal)
        os.close(self._wake)

    def _pop(self) -> Arrival:
        arrival = self._arrivals.popleft()
        self._readings -= len(arrival[1].ranges)
        return arrival
