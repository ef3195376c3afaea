"""The coordinator's one socket: it admits holders of the join key, and speaks protobuf to them."""

from collections.abc import Iterator

import zmq

from boxloc.errors import BoxlocError
from boxloc_node.transport.keys import Key
from boxloc_node.transport.sockets import (
    Address,
    Authenticator,
    Context,
    bind,
    connection_events,
    open_socket,
)
from boxloc_proto.codecs.control import MAX_CONTROL_BYTES
from boxloc_proto.schema import control_pb2 as pb
from boxloc_proto.wire import VERSION, WireError, parse

_BATCH = 2000
_FAREWELL_MS = 2000


class Router:
    def __init__(self, listen: Address, key: Key) -> None:
        self.key = key
        self._context: Context = zmq.Context()
        self._authenticator = Authenticator(self._context, unknown_callers_wait=False)
        self._socket = open_socket(self._context, zmq.ROUTER, MAX_CONTROL_BYTES)
        self._socket.router_mandatory = True  # So that sending tells whether a node is still there.
        self._socket.backlog = 4096
        key.own.serve(self._socket)
        self._monitor = self._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        self._poller = zmq.Poller()
        for socket in (self._authenticator.socket, self._socket, self._monitor):
            self._poller.register(socket, zmq.POLLIN)
        self.caught_up = True
        """Whether the last `receive` left nothing unread."""
        try:
            self.address = bind(self._socket, listen)
        except zmq.ZMQError as error:
            self.close()
            raise BoxlocError(
                f"cannot listen on {listen}: {zmq.strerror(error.errno or 0)}; "
                "choose another address or port with --listen"
            ) from None

    def receive(self, wait: float) -> Iterator[tuple[bytes, pb.Uplink]]:
        """Each message with its route, which names the connection that it came over."""
        self._poller.poll(round(wait * 1000))
        self._authenticator.answer([self.key.peer])
        self.caught_up = False
        for _ in range(_BATCH):
            try:
                route, *parts = self._socket.recv_multipart(zmq.NOBLOCK)
                uplink = parse(pb.Uplink, parts[-1])
            except zmq.Again:
                self.caught_up = True
                return
            except WireError:
                continue
            if uplink.version == VERSION:
                yield route, uplink
            else:
                versions = f"it speaks version {uplink.version}, the coordinator {VERSION}"
                self.send(route, pb.Command(refusal=f"{versions}; install the same boxloc"))

    def someone_hung_up(self) -> bool:
        return bool(list(connection_events(self._monitor)))

    def send(self, route: bytes, command: pb.Command) -> bool:
        """False if the connection is gone."""
        command.version = VERSION
        try:
            self._socket.send_multipart([route, command.SerializeToString()], zmq.NOBLOCK)
        except zmq.ZMQError as error:
            return error.errno != zmq.EHOSTUNREACH  # A full queue is a paused node's.
        return True

    def close(self, *, flush: bool = False) -> None:
        self._socket.disable_monitor()
        self._socket.close(linger=_FAREWELL_MS if flush else 0)
        self._context.destroy(linger=0)
