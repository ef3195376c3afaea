"""The radio beside a node: what it is called, and which of its readings are the node's own."""

import socket
import sys
import time

from boxloc_node.endings import Failure
from boxloc_node.sources.reader import RadioReader, RadioSpec
from boxloc_node.state.live_node import LiveNode

_NAMELESS_S = 2.0


class OwnRadio:
    def __init__(self, spec: RadioSpec, given_id: str) -> None:
        self.reader, self._given_id = RadioReader(spec), given_id
        self._told = ""

    @property
    def radio_id(self) -> str:
        """What other radios call it, if it has said."""
        return self.reader.driver.own_id or ""

    def wait_for_id(self) -> str:
        """The user's, or else the radio's own, or for a radio that tells none the host's name."""
        give_up_at = None
        while not (self._given_id or self.radio_id):
            if [*self.reader.take()] and not give_up_at:
                give_up_at = time.monotonic() + _NAMELESS_S
            if give_up_at and time.monotonic() > give_up_at:
                break
            if self.reader.has_ended:
                raise Failure(f"{self.reader.spec} ended before it said whose it is; give --id")
            self._tell_trouble()
            time.sleep(0.05)
        self._given_id = self._given_id or self.radio_id or socket.gethostname()
        return self._given_id

    def deliver(self, node: LiveNode | None) -> None:
        """A radio may also report ranges that others measured to it, or between two others."""
        self._tell_trouble()
        own = {self._given_id, self.radio_id}
        for arrived, (ranges, source, _) in self.reader.take():
            for one in ranges if node else ():
                if node and (source is None or source in own):
                    node.ranged(one, arrived)
                elif node and source and one.peer in own:
                    node.ranged(one._replace(peer=source, peer_position=None), arrived)
        if node:
            node.radio_trouble, node.radio_skipped = self.reader.trouble, self.reader.driver.skipped

    def _tell_trouble(self) -> None:
        if (trouble := self.reader.trouble) != self._told:
            self._told = trouble
            print(f"boxloc-node: {trouble or f'{self.reader.spec} works again'}", file=sys.stderr)
