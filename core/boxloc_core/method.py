"""What a localisation method must do, and what it may rely on.

A method is a small object inside one sensor. Once a round it takes what the neighbours said in the
round before, updates its belief, and returns one message for all of them, or None to stay silent.

Messages arrive once and in order: the node round the method asks again for lost ones. Where that
fails (a restart, a healed partition), `Inbox.repeat` asks the senders to say everything again.
Messages are shared between receivers, so a method never changes one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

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
