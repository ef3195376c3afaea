"""What the coordinator needs of any set of nodes, and what it hears from one."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from boxloc.planning.assignments import Assignments
from boxloc.planning.tracking import TrackPlan
from boxloc_proto.schema.control_pb2 import Orders, Report, Tick


class Joined(NamedTuple):
    """A process plays this sensor from now on."""

    number: int
    fresh: bool = True
    """False if it had played it before, and so counts on from where it was."""


class Reported(NamedTuple):
    number: int
    report: Report


class Died(NamedTuple):
    """Not by `Fleet.kill`: the process ended, fell silent or never came."""

    number: int
    crash: str = ""
    """How it ended, if that was by an error of its own."""
    stopped: bool = False
    """It said goodbye, as when its machine is shut down."""


News = Joined | Reported | Died
OrdersFor = Callable[[int], Orders]
Plan = Assignments | TrackPlan


class Fleet(Protocol):
    @property
    def now(self) -> float:
        """The nodes' time in seconds, which need not be the wall's."""

    @property
    def awaited(self) -> int:
        """How many nodes must still arrive before the run can start."""

    @property
    def has_work_left(self) -> bool:
        """Whether the last `poll` stopped while simulated nodes were still at work."""

    def begin(self, assignments: Plan, orders: OrdersFor) -> None:
        """Start a run with every sensor alive, in place of the last one."""

    def poll(self, wait: float) -> list[News]:
        """What has happened. Waits at most `wait` seconds for something to."""

    def send_orders(self) -> None:
        """The orders have changed."""

    def link(self, one: int, other: int, *, on: bool) -> None:
        """Two moving nodes have become neighbours, or are so no longer."""

    def feed(self, number: int, tick: Tick) -> bool:
        """Give a moving node its next step. False if no process plays it at present."""

    def add_node(self, number: int) -> None:
        """A live run has heard a new id, or one that had left."""

    def remove_node(self, number: int) -> None:
        """It has fallen silent, and its number may go to another id."""

    def assign_again(self) -> None:
        """Have every living node start afresh, since the plan has changed."""

    def kill(self, number: int) -> None: ...

    def restart(self, number: int) -> None:
        """Have a new process play a sensor that was killed."""

    def pause(self, number: int, *, on: bool) -> None: ...

    def host(self, number: int) -> str:
        """Where people find the sensor's process; empty if there is none."""

    def close(self, *, finished: bool) -> None:
        """End the nodes. Those that someone else started are ended only if `finished`."""
