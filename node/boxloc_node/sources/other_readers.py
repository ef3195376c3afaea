"""Notices another program that reads our serial port, and so takes bytes that we never see.

A lock binds only the programs that ask for it. Linux's inotify tells of every read, by any user.
"""

import contextlib
import ctypes
import math
import os
import time
from collections.abc import Iterator

REMEMBERED_S = 15.0
_IN_ACCESS = 1


class OtherReaders:
    def __init__(self, device: str) -> None:
        self._seen_at, self._events = -math.inf, -1
        with contextlib.suppress(AttributeError):  # This is not Linux.
            libc = ctypes.CDLL(None)
            self._events = libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
            libc.inotify_add_watch(self._events, os.fsencode(device), _IN_ACCESS)

    def __bool__(self) -> bool:
        return time.monotonic() < self._seen_at + REMEMBERED_S

    @contextlib.contextmanager
    def apart_from_us(self) -> Iterator[None]:
        """To be put around each read of our own."""
        if self._was_read():
            self._seen_at = time.monotonic()
        yield
        self._was_read()

    def close(self) -> None:
        if self._events >= 0:
            os.close(self._events)

    def _was_read(self) -> bool:
        try:
            events = os.read(self._events, 4096)
        except OSError:
            return False
        # An event's second word is its kind; another kind says that the device has gone.
        return any(kind & _IN_ACCESS for kind in memoryview(events).cast("I")[1::4])
