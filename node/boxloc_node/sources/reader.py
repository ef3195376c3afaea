"""A thread that keeps one radio open: it listens, starts the radio if need be, and reconnects."""

import contextlib
import os
import queue
import threading
import time
from collections.abc import Iterator
from importlib import import_module
from typing import NamedTuple

from boxloc_node.radios import DRIVERS
from boxloc_node.radios.driver import Burst, Driver
from boxloc_node.sources.streams import (
    WAIT_S,
    Stream,
    advice,
    check_source,
    is_recording,
    open_stream,
)

LISTEN_S = 1.5
"""Before each start command. A radio that is streaming already has spoken by then."""
RESTART_S = 15.0
"""Before the commands are tried once more."""
RETRY_S = 1.0
UNHEARD_S = 8.0
_BACKLOG = 2_000
_SNIFFED_BYTES = 4096


class RadioSpec(NamedTuple):
    kind: str
    driver: type[Driver]
    source: str
    baud: int

    @classmethod
    def parse(cls, text: str) -> "RadioSpec":
        """From KIND:SOURCE[@BAUD], or a ValueError. KIND may be `module.Class`, a `Driver`."""
        kind, _, source = text.partition(":")
        path, _, baud = source.rpartition("@")
        source, baud = (path, baud) if path and baud.isdecimal() else (source, "")
        if not source or (kind not in DRIVERS and "." not in kind):
            raise ValueError(
                f"--radio {text}: write KIND:SOURCE, as in dwm1001:/dev/ttyACM0. The kinds are "
                f"{', '.join(DRIVERS)}, or your own as module.Class"
            )
        check_source(source)
        driver = DRIVERS.get(kind) or _imported(kind)
        return cls(kind, driver, source, int(baud or driver.baud))

    def __str__(self) -> str:
        return f"{self.kind}:{self.source}"


class RadioReader:
    """Readable, for `select` and its like, whenever `take` has something."""

    def __init__(self, spec: RadioSpec) -> None:
        self.spec, self.driver = spec, spec.driver()
        self.is_recording = is_recording(spec.source)
        self.trouble = ""
        """What is wrong at present, and the remedy."""
        self.dropped = 0
        """Readings lost so far, apart from the damaged ones in `driver.skipped`."""
        self.has_opened = self._is_idle = False
        self._ended, self._closing = threading.Event(), threading.Event()
        self._bursts: queue.Queue[tuple[float, Burst]] = queue.Queue(_BACKLOG)
        self._signal, self._wake = os.pipe()
        for end in (self._signal, self._wake):
            os.set_blocking(end, False)
        self._thread = threading.Thread(target=self._run, name=str(spec), daemon=True)
        self._thread.start()

    def fileno(self) -> int:
        return self._signal

    @property
    def has_ended(self) -> bool:
        return self._ended.is_set() and self._bursts.empty()

    @property
    def is_idle(self) -> bool:
        """Whether it has had to wait for bytes just now."""
        return self._is_idle and self._bursts.empty()

    def take(self, most: int = _BACKLOG) -> Iterator[tuple[float, Burst]]:
        """Each burst with the monotonic time of its arrival."""
        with contextlib.suppress(BlockingIOError):
            os.read(self._signal, 1 << 16)
        for _ in range(min(most, self._bursts.qsize())):
            yield self._bursts.get_nowait()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(3 * WAIT_S)
        if not self._thread.is_alive():
            os.close(self._signal)
            os.close(self._wake)

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                with open_stream(self.spec.source, self.spec.baud) as stream:
                    self.has_opened = True
                    self._read(stream)
            except EOFError:
                self._pass_on(self.driver.finish())
                break
            except (OSError, ValueError) as error:  # pyserial raises the latter for a baud rate.
                why = advice(error, self.spec.source) if isinstance(error, OSError) else error
                self.trouble = f"{self.spec}: {why}"
                self._closing.wait(RETRY_S)
        self._ended.set()
        self._signal_news()

    def _read(self, stream: Stream) -> None:
        driver, commands = self.driver, self.driver.start_commands
        heard_at = sent_at = time.monotonic()
        sent, unexplained, has_spoken = 0, b"", False
        while not self._closing.is_set():
            data, now = stream.read(), time.monotonic()
            self._is_idle = not data
            if bursts := driver.feed(data):
                heard_at, sent, unexplained, has_spoken, self.trouble = now, 0, b"", True, ""
                self._pass_on(bursts)
                continue
            unexplained = (unexplained + data)[-_SNIFFED_BYTES:]
            # One that has spoken may only be out of range, and a toggle would silence it.
            pause = (
                RESTART_S
                if sent % max(len(commands), 1) == 0 and (sent or has_spoken)
                else LISTEN_S
            )
            if commands and now > max(heard_at, sent_at) + pause:
                stream.write(commands[sent % len(commands)])
                sent, sent_at = sent + 1, now
            if now > heard_at + UNHEARD_S or (self.is_recording and not has_spoken):
                self.trouble = (
                    self._diagnosis(unexplained) if data or not self.trouble else self.trouble
                )

    def _diagnosis(self, data: bytes) -> str:
        spec = self.spec
        for kind, driver in DRIVERS.items():
            if (
                kind != spec.kind
                and driver.signature
                and driver.signature.search(data)
                and driver().feed(data)
            ):
                return f"{spec}: this looks like {kind} output; give --radio {kind}:{spec.source}"
        if not data:
            return (
                f"{spec}: the radio is silent; check that it is set up to range, and has a peer "
                "in reach"
            )
        if self.is_recording:
            return f"{spec}: nothing in it reads as {spec.kind} output; check the kind"
        return (
            f"{spec}: bytes come, but no ranges; check the kind, that a peer is in reach, and the "
            f"baud rate, which is {spec.baud} (another is given as {spec}@BAUD)"
        )

    def _pass_on(self, bursts: list[Burst]) -> None:
        """A recording waits for its reader. A live radio does not, and loses what finds no room."""
        now = time.monotonic()
        for burst in bursts:
            while not self._closing.is_set():
                with contextlib.suppress(queue.Full):
                    self._bursts.put((now, burst), self.is_recording, WAIT_S)
                    break
                if not self.is_recording:
                    self.dropped += len(burst.ranges)
                    break
            self._signal_news()

    def _signal_news(self) -> None:
        with contextlib.suppress(OSError):
            os.write(self._wake, b".")


def _imported(name: str) -> type[Driver]:
    module, _, attribute = name.rpartition(".")
    try:
        driver = getattr(import_module(module), attribute)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(f"cannot load the driver {name!r}: {error}") from None
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise ValueError(f"{name!r} is no subclass of boxloc.Driver")
    return driver
