"""What starts and ends the processes behind a `NetworkedFleet`."""

from typing import Protocol

from boxloc.fleets.fleet import Died
from boxloc_node.transport.keys import Key
from boxloc_node.transport.sockets import Address


class Launcher(Protocol):
    """Making one has no effect that `close` would have to undo."""

    def prepare(self) -> str:
        """Make what the nodes need, and return the address on which they can reach this host."""

    def point_at(self, coordinator: Address, key: Key) -> None:
        """Where the nodes are to call, and their join key. It comes before any `start`."""

    def start(self, numbers: list[int]) -> None:
        """Start a node for each sensor, which asks for it by number."""

    def kill(self, number: int) -> None:
        """SIGKILL, also of a paused node. Nothing happens if it has ended already."""

    def pause(self, number: int, *, on: bool) -> None: ...

    def deaths(self) -> list[Died]:
        """The nodes that ended since the last call, but not by `kill`. It does not block."""

    def host(self, number: int) -> str:
        """How people find the node, such as "pid 4711". Called from any thread."""

    def close(self) -> None:
        """End every node and remove all that was made, however far that had got."""
