"""The SUB sockets over which a node hears its neighbours: one for each, or one for all."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator

import zmq

from boxloc_node.transport.keys import Identity
from boxloc_node.transport.sockets import Context, Socket, open_socket
from boxloc_proto.frames import MAX_FRAME_BYTES, claimed_sender
from boxloc_proto.schema.control_pb2 import Peer

CALLING_CARD = b"\xff"
"""Each subscriber also asks for this prefix and its own key, which no frame begins with. That tells
the publisher who came, and who left when a connection closes."""
# Frames up to this size reach the decoder, which counts the oversized; past it ZeroMQ hangs up.
_LARGEST_READ = 4 * MAX_FRAME_BYTES
_QUEUE_LENGTH = 64


class Subscribers(ABC):
    def __init__(self, context: Context, poller: zmq.Poller, identity: Identity) -> None:
        self._context, self._poller, self._identity = context, poller, identity

    @property
    @abstractmethod
    def sockets(self) -> list[Socket]: ...

    @abstractmethod
    def connect(self, peer: Peer) -> None: ...

    @abstractmethod
    def disconnect(self, peer: Peer) -> None: ...

    @abstractmethod
    def frames(self, readable: Socket) -> Iterator[tuple[int, bytes]]:
        """Some of what waits, with the senders' numbers; nothing if the socket is not ours."""

    def _open(self, server_key: bytes) -> Socket:
        socket = open_socket(self._context, zmq.SUB, _LARGEST_READ)
        socket.rcvhwm = _QUEUE_LENGTH
        self._identity.call(socket, server_key)
        socket.subscribe(b"")
        socket.subscribe(CALLING_CARD + self._identity.public)
        return socket


class SocketForEach(Subscribers):
    """Each checks its own publisher's key, so a frame's socket proves who sent it."""

    def __init__(self, context: Context, poller: zmq.Poller, identity: Identity) -> None:
        super().__init__(context, poller, identity)
        self._senders: dict[Socket, int] = {}

    @property
    def sockets(self) -> list[Socket]:
        return list(self._senders)

    def connect(self, peer: Peer) -> None:
        socket = self._open(peer.key)
        socket.connect(peer.endpoint)
        self._senders[socket] = peer.number

    def disconnect(self, peer: Peer) -> None:
        socket = next(one for one, number in self._senders.items() if number == peer.number)
        del self._senders[socket]
        self._poller.register(socket, 0)
        socket.close()

    def frames(self, readable: Socket) -> Iterator[tuple[int, bytes]]:
        if readable in self._senders:
            yield self._senders[readable], readable.recv()


class SocketForAll(Subscribers):
    """Far cheaper to open and to poll, but it takes a frame's sender at its word.

    So it is for nodes that one parent has forked, on loopback.
    """

    def __init__(self, context: Context, poller: zmq.Poller, identity: Identity) -> None:
        super().__init__(context, poller, identity)
        self._socket = self._open(b"")
        self._numbers: dict[str, int] = {}  # By endpoint.

    @property
    def sockets(self) -> list[Socket]:
        return [self._socket]

    def connect(self, peer: Peer) -> None:
        self._hang_up(peer.endpoint)  # It may have taken the port of a neighbour that died.
        self._socket.connect(peer.endpoint)
        self._numbers[peer.endpoint] = peer.number

    def disconnect(self, peer: Peer) -> None:
        if self._numbers.get(peer.endpoint) == peer.number:
            self._hang_up(peer.endpoint)

    def frames(self, readable: Socket) -> Iterator[tuple[int, bytes]]:
        for _ in range(len(self._numbers) + 1) if readable is self._socket else ():
            try:
                data = readable.recv(zmq.NOBLOCK)
            except zmq.Again:
                return
            yield claimed_sender(data), data

    def _hang_up(self, endpoint: str) -> None:
        if self._numbers.pop(endpoint, None) is not None:
            with contextlib.suppress(zmq.ZMQError):  # ZeroMQ has dropped it already.
                self._socket.disconnect(endpoint)
