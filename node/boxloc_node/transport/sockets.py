"""ZeroMQ sockets with the defaults that a long-lived network needs, and their authentication."""

import contextlib
import resource
import sys
from collections import deque
from collections.abc import Container, Iterator
from typing import NamedTuple

import zmq
from zmq.utils import z85

Socket = zmq.Socket[bytes]
Context = zmq.Context[Socket]

DEFAULT_PORT = 7575
_ZAP_ENDPOINT = "inproc://zeromq.zap.01"
_MOST_WAITING = 1024
_READABLE = int(zmq.POLLIN)
_OPTIONS = {
    zmq.LINGER: 0,
    # Without these a link to a host that was cut off or power-cycled stays dead for many minutes.
    # ZeroMQ's own heartbeats are no substitute: with a full queue they abort the process.
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 30,
    zmq.TCP_KEEPALIVE_INTVL: 5,
    zmq.TCP_KEEPALIVE_CNT: 4,
    zmq.TCP_MAXRT: 20_000,
    zmq.CONNECT_TIMEOUT: 3_000,
    zmq.RECONNECT_IVL_MAX: 2_000,
    zmq.HANDSHAKE_IVL: 120_000,  # A thousand nodes on two cores are slow to shake hands.
}


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str, default_port: int = DEFAULT_PORT) -> "Address":
        """From HOST[:PORT], or a ValueError."""
        host, colon, port = text.partition(":")
        if not host or (colon and not (port.isdecimal() and int(port) < 1 << 16)):
            raise ValueError(f"{text!r} is no address; write HOST or HOST:PORT, with IPv4")
        return cls(host, int(port) if colon else default_port)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    @property
    def endpoint(self) -> str:
        return f"tcp://{self}"


def open_socket(context: Context, kind: int, largest_message: int) -> Socket:
    socket = context.socket(kind)
    socket.setsockopt(zmq.MAXMSGSIZE, largest_message)
    for option, value in _OPTIONS.items():
        socket.setsockopt(option, value)
    return socket


def bind(socket: Socket, address: Address) -> Address:
    """Bind, and return the address with the port that was chosen if it was 0."""
    socket.bind(f"tcp://{address.host}:{address.port or '*'}")
    return Address.parse(socket.getsockopt_string(zmq.LAST_ENDPOINT).removeprefix("tcp://"))


def is_readable(socket: Socket) -> bool:
    return bool(int(socket.getsockopt(zmq.EVENTS)) & _READABLE)


def connection_events(monitor: Socket) -> Iterator[int]:
    """The `zmq.EVENT_*` codes that are waiting on a monitor socket."""
    while is_readable(monitor):
        # Not pyzmq's parser, which would bring asyncio and ssl into every node.
        yield int.from_bytes(monitor.recv_multipart()[0][:2], sys.byteorder)


def raise_descriptor_limit() -> int:
    """Allow as many open files as the system does, and return that number."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError, OSError):  # macOS refuses its own hard limit.
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    return resource.getrlimit(resource.RLIMIT_NOFILE)[0]


class Authenticator:
    """Decides who may connect to the bound sockets of one context (ZAP, ZeroMQ's RFC 27)."""

    def __init__(self, context: Context, *, unknown_callers_wait: bool) -> None:
        """A caller that is refused never tries again, so one that may be early is kept waiting."""
        self._unknown_callers_wait = unknown_callers_wait
        self._waiting: deque[list[bytes]] = deque(maxlen=_MOST_WAITING)
        self.socket = context.socket(zmq.ROUTER)
        self.socket.linger = 0
        self.socket.bind(_ZAP_ENDPOINT)

    def answer(self, allowed: Container[bytes]) -> None:
        """Admit the callers whose public key or password is `allowed`."""
        requests = list(self._waiting)
        self._waiting.clear()
        while is_readable(self.socket):
            requests.append(self.socket.recv_multipart())
        for request in requests:
            heading, mechanism, credential = request[:4], request[7], request[-1]
            caller = z85.encode(credential) if mechanism == b"CURVE" else credential
            if caller in allowed:
                self.socket.send_multipart([*heading, b"200", b"", caller, b""])
            elif self._unknown_callers_wait:
                self._waiting.append(request)
            else:
                self.socket.send_multipart([*heading, b"400", b"", b"", b""])
