"""Where a radio's bytes come from. pyserial and paho-mqtt are imported only if they are used."""

import contextlib
import errno
import os
import queue
import select
import socket
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import urlsplit

from boxloc_node.sources.mqtt import SCHEMES, Broker

WAIT_S = 0.2
_CHUNK = 4096
_CONNECT_S = 3.0


class Stream(Protocol):
    def read(self) -> bytes:
        """What came within `WAIT_S`. Raises EOFError at the end, and OSError if it was cut off."""

    def write(self, data: bytes) -> None: ...


def check_source(source: str) -> None:
    """Raises ValueError for what can never be opened."""
    if "://" not in source:
        return
    if source.startswith(SCHEMES):
        if not Broker.parse(source).path:
            raise ValueError(f"{source} names no topic; write mqtt://HOST[:PORT]/TOPIC")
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
    if error.errno in (errno.EACCES, errno.EPERM):
        return (
            "no permission; join the device's group (`sudo usermod -aG dialout $USER`) and log "
            "in again"
        )
    if error.errno in (errno.EBUSY, errno.EAGAIN):
        return "another program is using it; close that"
    if "://" in source:
        return f"{error.strerror or error}; check the address"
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
        with contextlib.closing(_Topic(Broker.parse(source))) as topic:
            yield topic
    elif source.startswith("tcp://"):
        url = urlsplit(source)
        with socket.create_connection((url.hostname, url.port or 0), _CONNECT_S) as connection:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            yield _Descriptor(connection.fileno(), has_end=False)
    elif stat.S_ISCHR(Path(source).stat().st_mode):
        import serial

        with serial.Serial(source, baud, timeout=0, exclusive=True) as port:
            yield _Descriptor(port.fileno(), has_end=False)
    else:
        with Path(source).open("rb", buffering=0) as file:
            yield _Descriptor(file.fileno(), has_end=True)


class _Descriptor:
    def __init__(self, descriptor: int, *, has_end: bool) -> None:
        self._descriptor, self._has_end = descriptor, has_end
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)

    def read(self) -> bytes:
        if not self._poll.poll(1000 * WAIT_S):
            return b""
        if data := os.read(self._descriptor, _CHUNK):
            return data
        raise EOFError if self._has_end else OSError(errno.EIO, "the connection has ended")

    def write(self, data: bytes) -> None:
        if not self._has_end:
            with contextlib.suppress(BlockingIOError):
                os.write(self._descriptor, data)


class _Topic:
    """Each message is a line. The client finds its way back to the broker by itself."""

    def __init__(self, broker: Broker) -> None:
        self._messages: queue.Queue[bytes] = queue.Queue(1000)
        self._client = client = broker.client()
        client.on_connect = lambda *_: client.subscribe(broker.path)
        client.on_message = lambda _, __, message: self._keep(message)
        client.connect(broker.host, broker.port)
        client.loop_start()

    def read(self) -> bytes:
        with contextlib.suppress(queue.Empty):
            return self._messages.get(timeout=WAIT_S)
        return b""

    def write(self, data: bytes) -> None:
        """There is no way back to the radio."""

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _keep(self, message: Any) -> None:
        with contextlib.suppress(queue.Full):
            if not message.retain:  # That is an old reading.
                self._messages.put_nowait(message.payload[: 16 * _CHUNK] + b"\n")
