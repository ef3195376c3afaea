"""What a localisation method must do, and what it may rely on.

A method is a small object inside one sensor. Once a round it takes what the neighbours said in the
round before, updates its belief, and returns one message for all of them, or None to stay silent.

Messages arrive once and in order: the node round the method asks again for lost ones. Where that
fails (a restart, a healed partition), `Inbox.repeat` asks the senders to say everything again.
A `LossTolerant` method gives that up where frames are lost, and saves most of the resends.
Messages are shared between receivers, so a method never changes one.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar, runtime_checkable

from boxloc_core.belief import Belief

Message = TypeVar("Message")


@dataclass(frozen=True)
class Inbox(Generic[Message]):
    """What happened since the method's last step."""

    round: int
    """The network's round, from 1. It leaps ahead in a sensor that restarted or was cut off."""
    messages: Sequence[tuple[int, Message]] = ()
    """Pairs of the sender's slot in `Sensor.ranges` and what it said, by ascending slot."""
    lost: Sequence[int] = ()
    """The slots of neighbours that died or fell silent. They may speak again later."""
    repeat: bool = False
    """A neighbour missed earlier messages: this step's must stand on its own."""
    back: Sequence[int] = ()
    """The slots of neighbours that were lost or restarted, and can be reached again."""
    loss: float = 0.0
    """The share of replaceable messages that the node reckons to be lost; see `LossTolerant`."""


class Method(Protocol[Message]):
    """Built as `Method(sensor, options, rng)`; `rng` is its only source of randomness."""

    def step(self, inbox: Inbox[Message]) -> Message | None:
        """Do one round. Skipped while the method is settled and the inbox holds no news."""

    @property
    def settled(self) -> bool:
        """Whether the method has nothing left to do unless it hears news.

        A run ends when every method is settled and silent, so each must get there by itself.
        """

    def belief(self) -> Belief:
        """The answer so far. Called after every step; it must not change later steps."""


@runtime_checkable
class LossTolerant(Method[Message], Protocol[Message]):
    """A method that goes on with what it has heard, once the radio loses frames.

    Each message is then sent in two parts. The replaceable one is broadcast once. The addressed
    one is sent until its addressees have it, and may reach them late or twice.
    """

    def replaceable(self, message: Message) -> Message | None:
        """The part that a neighbour can do without, since a later one makes up for it."""

    def addressees(self, message: Message) -> Collection[int]:
        """The slots of the neighbours that must get a part of the message."""

    def addressed(self, message: Message, slots: Collection[int]) -> Message:
        """The part that these addressees must get."""

    @property
    def awaited(self) -> Collection[int]:
        """The slots of those that owe it an addressed part. If one falls silent, it is `lost`."""

    @property
    def has_work(self) -> bool:
        """Whether it needs another step even without news. Waiting is no work."""
