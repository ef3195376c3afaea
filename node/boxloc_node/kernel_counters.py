"""The kernel's byte and segment counts for this process's connections (Linux's TCP_INFO)."""

import os
import socket
import struct
from pathlib import Path
from typing import NamedTuple

_DESCRIPTORS = Path("/proc/self/fd")
# Of struct tcp_info: bytes_received, segs_out, segs_in and bytes_sent, which includes resent bytes.
_TCP_INFO = struct.Struct("=128x Q I I 56x Q")
_HEADER_BYTES = 52  # IPv4, TCP and its timestamp option.
_SYN_OPTION_BYTES = 8


class Traffic(NamedTuple):
    tcp: int = 0
    ip: int = 0
    control: int = 0


class KernelCounters:
    """Links count what this end sent, so that the sum over nodes has each byte once.

    The coordinator counts nothing, so the control connection counts both directions.
    """

    def __init__(self, coordinator_port: int, link_port: int) -> None:
        self._coordinator_port, self._link_port = coordinator_port, link_port
        self._open: dict[tuple[int, int], Traffic] = {}  # By descriptor and inode.
        self._is_control: dict[tuple[int, int], bool] = {}
        self._closed = Traffic()
        self._stale = True
        self._start = Traffic()
        self._start = self.read() or Traffic()

    def connections_changed(self) -> None:
        self._stale = True

    def read(self) -> Traffic | None:
        """The totals since this object was made; None where the system does not tell."""
        if not _DESCRIPTORS.is_dir():
            return None
        if self._stale:
            self._find_connections()
        for connection, last in list(self._open.items()):
            if (now := self._sample(connection)) is not None:
                self._open[connection] = now
            else:
                self._closed = _total(self._closed, last)
                del self._open[connection], self._is_control[connection]
        total = _total(self._closed, *self._open.values())
        return Traffic(*(count - start for count, start in zip(total, self._start, strict=True)))

    def _find_connections(self) -> None:
        self._stale = False
        for entry in _DESCRIPTORS.iterdir():
            descriptor = int(entry.name)
            try:
                connection = descriptor, os.fstat(descriptor).st_ino
                if connection not in self._open:
                    with _Borrowed(fileno=descriptor) as tcp:
                        if tcp.family != socket.AF_INET or tcp.type != socket.SOCK_STREAM:
                            continue
                        ports = tcp.getsockname()[1], tcp.getpeername()[1]
                    self._is_control[connection] = (
                        ports[0] != self._link_port and ports[1] == self._coordinator_port
                    )
                    self._open[connection] = Traffic()
            except OSError:
                continue  # Not a socket, not connected, or closed just now.

    def _sample(self, connection: tuple[int, int]) -> Traffic | None:
        descriptor, inode = connection
        try:
            with _Borrowed(socket.AF_INET, socket.SOCK_STREAM, 0, descriptor) as tcp:
                info = tcp.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
            if os.fstat(descriptor).st_ino != inode:
                return None
            received, segments_out, segments_in, sent = _TCP_INFO.unpack(info)
        except (OSError, struct.error):
            return None
        outgoing = sent + segments_out * _HEADER_BYTES + _SYN_OPTION_BYTES
        if self._is_control[connection]:
            incoming = received + segments_in * _HEADER_BYTES + _SYN_OPTION_BYTES
            return Traffic(control=outgoing + incoming)
        return Traffic(tcp=sent, ip=outgoing)


class _Borrowed(socket.socket):
    """A view of ZeroMQ's descriptor. A duplicate would keep the connection from closing."""

    def __exit__(self, *_: object) -> None:
        self.detach()


def _total(*counts: Traffic) -> Traffic:
    return Traffic(*map(sum, zip(*counts, strict=True)))
