"""A node's sockets towards its neighbours: an XPUB that admits them alone, and its subscribers."""

import zmq

from boxloc_node.state.base import BaseNode
from boxloc_node.transport.keys import Identity
from boxloc_node.transport.sockets import (
    Address,
    Authenticator,
    Context,
    Socket,
    bind,
    is_readable,
    open_socket,
)
from boxloc_node.transport.subscribers import CALLING_CARD, SocketForAll, SocketForEach
from boxloc_proto.schema.control_pb2 import Peer

_LARGEST_SUBSCRIPTION = 1024
_SUBSCRIBE, _UNSUBSCRIBE = b"\x01", b"\x00"


class NeighbourLinks:
    def __init__(
        self, poller: zmq.Poller, listen: Address, *, encrypted: bool, siblings: bool = False
    ) -> None:
        """`siblings`: all nodes are forks of one parent, so none will pose as another."""
        self.identity = Identity.random(encrypted=encrypted)
        self._poller = poller
        self._context: Context = zmq.Context()
        self._context.max_sockets = 8192
        self._authenticator = Authenticator(self._context, unknown_callers_wait=True)
        self._publisher = open_socket(self._context, zmq.XPUB, _LARGEST_SUBSCRIPTION)
        self._publisher.xpub_verbose = True
        self.identity.serve(self._publisher)
        self._peers: dict[int, Peer] = {}
        self._numbers: dict[bytes, int] = {}
        self._subscribed: set[bytes] = set()  # Keys, whichever sensor their process plays.
        kind = SocketForAll if siblings and not encrypted else SocketForEach
        self._subscribers = kind(self._context, poller, self.identity)
        self._listening = False
        try:
            self.address = bind(self._publisher, listen)
        except zmq.ZMQError:
            self.close()
            raise

    def introduce(self, peer: Peer, node: BaseNode, now: float) -> None:
        """Subscribe to a neighbour at its latest address. The node meets it if it is new."""
        former = self._peers.get(peer.number)
        is_new = former is None or (former.key, former.incarnation) != (peer.key, peer.incarnation)
        if is_new or (former and former.endpoint != peer.endpoint):
            self._subscribe(peer)
            # It may have called before we were told of it.
            self._authenticator.answer(self._numbers)
        if is_new:
            node.meet(peer.number, peer.incarnation, now)
            # A process whose assignment was lost is seated again, and may have subscribed already.
            if peer.key in self._subscribed:
                node.link_up(peer.number, now)

    def disconnect(self, number: int) -> None:
        """Its key is no longer admitted either."""
        if peer := self._peers.pop(number, None):
            if self._numbers.get(peer.key) == number:  # Else it plays another neighbour by now.
                del self._numbers[peer.key]
            self._subscribers.disconnect(peer)

    def subscribe_again(self) -> None:
        """Replace every connection to a neighbour, since this host's address has changed."""
        for peer in list(self._peers.values()):
            self._subscribe(peer)
        self.listen(on=self._listening)

    def listen(self, *, on: bool) -> None:
        """While off, callers and frames queue up as they would at a paused process."""
        self._listening = on
        for socket in (self._authenticator.socket, self._publisher, *self._subscribers.sockets):
            self._poller.register(socket, zmq.POLLIN if on else 0)

    def deliver(self, socket: Socket, node: BaseNode, now: float) -> bool:
        """Pass on what waits on a readable socket. True if a link came or went."""
        if socket is self._authenticator.socket:
            self._authenticator.answer(self._numbers)
        elif socket is self._publisher:
            while is_readable(socket):
                self._note_subscription(socket.recv(copy=False), node, now)
        else:
            for sender, data in self._subscribers.frames(socket):
                node.receive(sender, data, now)
            return False
        return True

    def publish(self, frame: bytes) -> None:
        self._publisher.send(frame)

    def close(self) -> None:
        self.listen(on=False)
        self._context.destroy()

    def _subscribe(self, peer: Peer) -> None:
        self.disconnect(peer.number)
        self._subscribers.connect(peer)
        self._peers[peer.number], self._numbers[peer.key] = peer, peer.number

    def _note_subscription(self, notice: zmq.Frame, node: BaseNode, now: float) -> None:
        action, topic = notice.bytes[:1], notice.bytes[1:]
        key = topic.removeprefix(CALLING_CARD)
        number = self._numbers.get(key)
        if action == _SUBSCRIBE and _author(notice) == key:
            self._subscribed.add(key)
            if number is not None:
                node.link_up(number, now)
        elif action == _UNSUBSCRIBE and _author(notice) is None:
            self._subscribed.discard(key)
            if number is not None:
                node.link_down(number)


def _author(notice: zmq.Frame) -> bytes | None:
    """Who was admitted on that connection; None if ZeroMQ itself reports a closed one."""
    try:
        return str(notice.get("User-Id")).encode()
    except zmq.ZMQError:
        return None
