"""A node's connection to the coordinator, which may come late, die and come back."""

import contextlib
import time
from collections.abc import Iterator

import zmq

from boxloc_node.keys import Key
from boxloc_node.sockets import Address, Context, connection_events, is_readable, open_socket
from boxloc_proto.codecs.control import MAX_CONTROL_BYTES
from boxloc_proto.schema import control_pb2 as pb
from boxloc_proto.wire import VERSION, WireError, parse

_FAILED_HANDSHAKES_BEFORE_GIVING_UP = 5
_FAILED_FOR_GOOD = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL


class Refused(Exception):
    """The node cannot take part, and trying again will not help."""


class Uplink:
    def __init__(self, poller: zmq.Poller, coordinator: Address, key: Key) -> None:
        # Its own context, since looking up a name blocks every socket of a context.
        self._context: Context = zmq.Context()
        self._coordinator = coordinator
        self._socket = open_socket(self._context, zmq.DEALER, MAX_CONTROL_BYTES)
        self._monitor = self._socket.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED
            | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
            | _FAILED_FOR_GOOD
            | zmq.EVENT_DISCONNECTED
        )
        key.own.call(self._socket, key.peer)
        self._socket.connect(coordinator.endpoint)
        self.sockets = (self._socket, self._monitor)
        for socket in self.sockets:
            poller.register(socket, zmq.POLLIN)
        self._failed_handshakes = 0
        self._has_joined = False
        self.lost_since: float | None = time.monotonic()
        """None while connected."""
        self.bytes_passed = 0

    def changes(self) -> Iterator[bool]:
        """True for each new connection, and False for each that ended."""
        for event in connection_events(self._monitor):
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self.lost_since, self._has_joined = None, True
                yield True
            elif event != zmq.EVENT_DISCONNECTED:
                self._note_failed_handshake(event)
            elif self.lost_since is None:
                self.lost_since = time.monotonic()
                yield False

    def commands(self) -> Iterator[pb.Command]:
        while is_readable(self._socket):
            data = self._socket.recv()
            self.bytes_passed += len(data)
            try:
                command = parse(pb.Command, data)
            except WireError:
                continue
            if command.refusal:
                raise Refused(f"the coordinator turned this node away: {command.refusal}")
            if command.version == VERSION:
                yield command

    def send(self, *, hello: pb.Hello | None = None, report: pb.Report | None = None) -> bool:
        """False if there is no coordinator, or it is far behind with its reading."""
        data = pb.Uplink(version=VERSION, hello=hello, report=report).SerializeToString()
        with contextlib.suppress(zmq.Again):
            self._socket.send(data, zmq.NOBLOCK)
            self.bytes_passed += len(data)
            return True
        return False

    def close(self) -> None:
        self._context.destroy(linger=0)

    def _note_failed_handshake(self, event: int) -> None:
        # A coordinator with another key cannot even read our greeting, and just hangs up.
        self._failed_handshakes += not self._has_joined
        hopeless = self._failed_handshakes >= _FAILED_HANDSHAKES_BEFORE_GIVING_UP
        if hopeless or event & _FAILED_FOR_GOOD:
            raise Refused(
                f"the coordinator at {self._coordinator} does not accept this node's key; give "
                "--key the join.key that `boxloc keygen` made with the coordinator's key"
            )
