"""Where a radio's bytes come from. pyserial and paho-mqtt are imported only if they are used."""

import contextlib
import errno
import os
import select
import socket
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

from boxloc_node.sources.decoder import Chunk
from boxloc_node.sources.mqtt import SCHEMES, Broker
from boxloc_node.sources.other_readers import OtherReaders
from boxloc_node.sources.subscription import Subscription, check_filter

_CHUNK = 4096
_CONNECT_S = 3.0
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 5, "TCP_USER_TIMEOUT": 15_000}
"""A radio that loses power says no goodbye. These notice it in 15 s, where the system has them."""


class Stream(Protocol):
    @property
    def trouble(self) -> str:
        """What is wrong although it is open, and the remedy."""

    def read(self, seconds: float) -> list[Chunk]:
        """What came in that time. Raises EOFError at the end, and OSError if it was cut off."""

    def write(self, data: bytes) -> None: ...


def check_source(source: str) -> None:
    """Raises ValueError for what can never be opened."""
    if "://" not in source:
        return
    if source.startswith(SCHEMES):
        check_filter(source)
        return
    with contextlib.suppress(ValueError):
        if (url := urlsplit(source)).scheme == "tcp" and url.hostname and url.port:
            return
    raise ValueError(
        f"{source} is no source; write a device, a file, -, tcp://HOST:PORT or mqtt://HOST/TOPIC"
    )


def is_recording(source: str) -> bool:
    """Whether it has an end, and does not come in real time of itself."""
    return source == "-" or ("://" not in source and Path(source).is_file())


def advice(error: OSError, source: str) -> str:
    if "://" in source:
        return f"{error.strerror or error}; check the address, and that it is switched on"
    if error.errno in (errno.EACCES, errno.EPERM):
        return (
            "no permission; join the device's group (`sudo usermod -aG dialout $USER`) and log "
            "in again"
        )
    if error.errno in (errno.EBUSY, errno.EAGAIN):
        return "another program is using it; close that"
    if error.errno == errno.ENOENT:
        return "there is no such device or file; plug it in, or look in /dev/serial/by-id"
    if os.strerror(errno.ENOTTY) in str(error):  # pyserial keeps only the text.
        return "this is no serial port; look in /dev/serial/by-id"
    return "it was unplugged or has failed; plug it in again"


@contextlib.contextmanager
def open_stream(source: str, baud: int) -> Iterator[Stream]:
    if source == "-":
        yield _Descriptor(0, has_end=True)
    elif source.startswith(SCHEMES):
        with contextlib.closing(Subscription(Broker.parse(source))) as subscription:
            yield subscription
    elif source.startswith("tcp://"):
        url = urlsplit(source)
        with socket.create_connection((url.hostname, url.port or 0), _CONNECT_S) as connection:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _KEEPALIVE.items():
                if hasattr(socket, name):
                    connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
            yield _Descriptor(connection.fileno(), has_end=False)
    elif stat.S_ISCHR(Path(source).stat().st_mode):
        import serial

        with (
            serial.Serial(source, baud, timeout=0, exclusive=True) as port,
            contextlib.closing(OtherReaders(source)) as others,
        ):
            yield _Port(port.fileno(), others)
    else:
        with Path(source).open("rb", buffering=0) as file:
            yield _Descriptor(file.fileno(), has_end=True)


class _Descriptor:
    def __init__(self, descriptor: int, *, has_end: bool) -> None:
        self._descriptor, self._has_end = descriptor, has_end
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)

    @property
    def trouble(self) -> str:
        return ""

    def read(self, seconds: float) -> list[Chunk]:
        if not self._poll.poll(1000 * seconds):
            return []
        if data := os.read(self._descriptor, _CHUNK):
            return [Chunk(data)]
        raise EOFError if self._has_end else OSError(errno.EIO, "the connection has ended")

    def write(self, data: bytes) -> None:
        if not self._has_end:
            with contextlib.suppress(BlockingIOError):
                os.write(self._descriptor, data)


class _Port(_Descriptor):
    def __init__(self, descriptor: int, others: OtherReaders) -> None:
        super().__init__(descriptor, has_end=False)
        self._others = others

    @property
    def trouble(self) -> str:
        if not self._others:
            return ""
        return "another program reads this port and takes readings away; close it (see `fuser -v`)"

    def read(self, seconds: float) -> list[Chunk]:
        events, data = self._poll.poll(1000 * seconds), b""
        with self._others.apart_from_us(), contextlib.suppress(BlockingIOError):
            data = os.read(self._descriptor, _CHUNK) if events else b""
        # Without a hang-up, an empty read means that another program was quicker.
        if not data and any(event != select.POLLIN for _, event in events):
            raise OSError(errno.EIO, "the device has gone")
        return [Chunk(data)] if data else []
