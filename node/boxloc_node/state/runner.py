"""Steps a node's method, times it, and keeps track of its belief."""

from collections.abc import Callable
from typing import Any

from boxloc_core.method import Inbox, Method
from boxloc_proto.codecs.control import encode_belief
from boxloc_proto.schema.control_pb2 import Belief, Counters


class MethodRunner:
    def __init__(
        self, make: Callable[[], Method[Any]], cpu_clock: Callable[[], float], counters: Counters
    ) -> None:
        self._cpu_clock, self._counters = cpu_clock, counters
        began = cpu_clock()
        self.method = make()
        counters.cpu_s += cpu_clock() - began
        self.has_stepped = False
        self._belief = encode_belief(self.method.belief())
        self._is_reported = False

    def step(self, inbox: Inbox[Any]) -> Any:
        """The method's message, if it has one."""
        news = inbox.messages or inbox.lost or inbox.back or inbox.repeat
        if not news and self.has_stepped and self.method.settled:
            return None
        began = self._cpu_clock()
        message = self.method.step(inbox)
        belief = self.method.belief()
        self._counters.cpu_s += self._cpu_clock() - began
        self.has_stepped = True
        if (encoded := encode_belief(belief)) != self._belief:
            self._belief, self._is_reported = encoded, False
        return message

    def take_belief(self) -> Belief | None:
        """The belief, unless it has been taken since it last changed."""
        was_reported, self._is_reported = self._is_reported, True
        return None if was_reported else self._belief

    def report_afresh(self) -> None:
        self._is_reported = False
