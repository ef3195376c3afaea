"""The ZeroMQ loop round a `Node`: one process, one sensor."""

import math
import os
import secrets
import signal
import socket
import time
from dataclasses import dataclass

import zmq

from boxloc_node.kernel_counters import KernelCounters
from boxloc_node.keys import Key, is_loopback
from boxloc_node.methods import BUILT_IN
from boxloc_node.neighbour_links import NeighbourLinks
from boxloc_node.node import Node
from boxloc_node.sockets import Address
from boxloc_node.uplink import Refused, Uplink
from boxloc_proto.schema import control_pb2 as pb

HEARTBEATS_PER_PATIENCE = 2
_RETRY_S = 0.5


@dataclass(frozen=True)
class HostConfig:
    coordinator: Address
    key: Key
    id: str = ""
    number: int | None = None
    """The sensor to be, by id or by number; with neither, the coordinator picks one."""
    advertise: str | None = None
    """The address at which neighbours reach this host; by default, the coordinator's view of it."""
    port: int = 0
    plugins: tuple[str, ...] = ()
    """The methods from outside the package that the coordinator may ask for."""
    give_up_s: float = math.inf
    """Exit when the coordinator has been out of reach for this long."""


def serve(config: HostConfig) -> None:
    """Play a sensor until the coordinator says stop. Raises `Refused`."""
    host = _Host(config, _own_address(config))
    try:
        while host.turn():
            pass
    finally:
        host.close()


class _Host:
    def __init__(self, config: HostConfig, own_address: str) -> None:
        self._config, self._own_address = config, own_address
        self._token = secrets.token_bytes(16)
        self._poller = zmq.Poller()
        self._open_links()
        self._uplink = Uplink(self._poller, config.coordinator, config.key)

    def turn(self) -> bool:
        """Wait for something to happen, and deal with it. False when it is time to stop."""
        ready = [ready for ready, _ in self._poller.poll(self._timeout_ms())]
        now = time.monotonic()
        for link in ready:
            if self._node and self._links.deliver(link, self._node, now):
                self._kernel.connections_changed()
        if any(link in ready for link in self._uplink.sockets) and not self._hear_coordinator(now):
            return False
        if now >= self._give_up_at:
            raise Refused(f"no coordinator at {self._config.coordinator}; is it running?")
        if self._node:
            if not self._orders.frozen:
                for frame in self._node.advance(now):
                    self._links.publish(frame)
            self._report(self._node, now)
        return True

    def close(self) -> None:
        self._links.close()
        self._uplink.close()

    def _open_links(self) -> None:
        config = self._config
        # An advertised address may belong to a router in front of this host.
        everywhere = config.advertise and config.key.encrypted
        listen = Address("0.0.0.0" if everywhere else self._own_address, config.port)
        try:
            self._links = NeighbourLinks(self._poller, listen, encrypted=config.key.encrypted)
        except zmq.ZMQError as error:
            raise Refused(f"cannot listen on {listen}: {error}; choose another --port") from None
        self._kernel = KernelCounters(config.coordinator.port, self._links.address.port)
        self._node: Node | None = None
        self._run = b""
        self._orders = pb.Orders()
        self._heartbeat_due = math.inf

    @property
    def _give_up_at(self) -> float:
        lost_since = self._uplink.lost_since
        return math.inf if lost_since is None else lost_since + self._config.give_up_s

    def _timeout_ms(self) -> int | None:
        deadline = self._node.deadline if self._node and not self._orders.frozen else None
        due = min(self._heartbeat_due, self._give_up_at, math.inf if deadline is None else deadline)
        return None if due == math.inf else math.ceil(max(due - time.monotonic(), 0) * 1000)

    def _hear_coordinator(self, now: float) -> bool:
        for command in self._uplink.commands():
            if command.dismissal == pb.STOP:
                return False
            self._obey(command, now)
        for connected in self._uplink.changes():
            self._kernel.connections_changed()
            if connected:
                self._say_hello()
            else:
                # Nobody is left to release a hold or to thaw us, so carry on alone.
                self._orders.hold, self._orders.frozen = 0, False
                self._obey(pb.Command(orders=self._orders), now)
        return True

    def _obey(self, command: pb.Command, now: float) -> None:
        if command.dismissal == pb.DIE:
            os.kill(os.getpid(), signal.SIGKILL)
            os._exit(128 + signal.SIGKILL)  # As a container's first process we are immune to it.
        if command.dismissal == pb.RESET:
            self._links.close()
            self._open_links()
            self._say_hello()
        if command.HasField("assignment"):
            self._take_on(command.assignment)
        if self._node is None:
            return
        for peer in command.peers:
            if self._links.connect(peer):
                self._node.meet(peer.number, peer.incarnation, now)
        if command.HasField("orders"):
            self._kernel.connections_changed()  # The last orders ask for the final counts.
            self._orders = command.orders
            self._node.obey(command.orders, now)
        self._links.listen(on=not self._orders.frozen)

    def _take_on(self, assignment: pb.Assignment) -> None:
        if assignment.method not in (*BUILT_IN, *self._config.plugins):
            raise Refused(
                f"the coordinator asks for the method {assignment.method!r}; "
                "if you trust it, install it here and name it with --plugin"
            )
        self._node, self._run = Node(assignment, time.thread_time), assignment.run

    def _say_hello(self) -> None:
        node = self._node
        hello = pb.Hello(
            token=self._token,
            endpoint=Address(self._own_address, self._links.address.port).endpoint,
            key=self._links.identity.public,
            host=f"pid {os.getpid()} on {socket.gethostname()}",
            id=self._config.id,
            number=node.number if node else self._config.number,
            run=self._run,
            incarnation=node.incarnation if node else 0,
        )
        self._uplink.send(hello=hello)
        if node:
            node.report_afresh()

    def _report(self, node: Node, now: float) -> None:
        report = node.report(even_if_unchanged=now >= self._heartbeat_due)
        if report is None:
            return
        if self._uplink.lost_since is None:
            counters, traffic = report.counters, self._kernel.read()
            if traffic is None:
                counters.control = self._uplink.bytes_passed
            else:
                counters.tcp, counters.ip, counters.control = traffic
            if not self._uplink.send(report=report):
                node.report_afresh()
        self._heartbeat_due = now + self._orders.patience / HEARTBEATS_PER_PATIENCE


def _own_address(config: HostConfig) -> str:
    """The address to advertise, once the network is up and the coordinator's name resolves."""
    give_up_at = time.monotonic() + config.give_up_s
    while True:
        try:
            coordinator = socket.gethostbyname(config.coordinator.host)
            own = socket.gethostbyname(config.advertise) if config.advertise else None
            if not config.key.encrypted and not (
                is_loopback(coordinator) and is_loopback(own or coordinator)
            ):
                raise Refused(
                    "beyond loopback a node needs the network's join key: give --key the "
                    "join.key from `boxloc keygen`"
                )
            return own or _address_towards(coordinator)
        except OSError as error:
            if time.monotonic() >= give_up_at:
                raise Refused(f"cannot reach {config.coordinator}: {error}") from None
            time.sleep(_RETRY_S)


def _address_towards(peer: str) -> str:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((peer, 1))  # Sends nothing: it only makes the kernel choose a route.
        return str(probe.getsockname()[0])
