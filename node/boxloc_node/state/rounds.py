"""Local rounds: which neighbour has said what, and whom a node still waits for.

A node that has published round r may do round r + 1 once it has round r from every neighbour that
is present. So neighbours are never more than a round apart, and a run's outcome does not depend on
timing. After a fault they can be further apart; the one behind then leaps.

Round 0 has no frames: in it a node waits for its neighbours to subscribe.
"""

from typing import Any

from boxloc_core.method import Inbox
from boxloc_node.state.neighbourhood import Neighbourhood
from boxloc_proto.frames import Frame

MOST_PENDING = 8
"""Frames kept from one neighbour; only a faulty or long-parted one has more than two."""


class LocalRounds:
    def __init__(self, neighbours: Neighbourhood) -> None:
        self._neighbours = neighbours
        self.round = 0
        """The last round that this node has done."""
        self.wanted = 1
        """The round that there is reason to reach."""
        self.ahead = 0
        """The latest round that a neighbour has reached."""
        self.waiting: set[int] = set()
        self.waiting_since = 0.0

    @property
    def has_gap(self) -> bool:
        return any(one.gap and one.present for one in self._neighbours.values())

    def meet(self, number: int, incarnation: int, now: float) -> None:
        self._neighbours.meet(number, incarnation, now, has_started=self.round > 0)
        self.waiting_since = now
        self._review(number)

    def link_up(self, number: int, now: float) -> None:
        self._neighbours.link_up(number, now)
        self._review(number)

    def link_down(self, number: int) -> None:
        neighbour = self._neighbours[number]
        neighbour.listening = False
        if number in self.waiting:
            self._give_up(number)

    def hear(self, frame: Frame, now: float) -> bool:
        """Take in a frame or a nudge. False if it was heard before."""
        neighbour = self._neighbours[frame.sender]
        neighbour.heard_at, neighbour.present = now, neighbour.present or neighbour.listening
        round, pending = frame.round, neighbour.pending
        fresh = not frame.missing and round > neighbour.taken and round not in pending
        if fresh:
            pending[round] = frame
            if len(pending) > MOST_PENDING:
                del pending[min(pending)]
            # A frame that overtakes the one we wait for is no gap: that one will be sent again.
            overtook = round - 1 == self.round == neighbour.taken + 1
            leapt = round > neighbour.round + 1 and not overtook
            if frame.message is not None or frame.ask or leapt:
                self.wanted = max(self.wanted, round + 1, self.round + 1)
        if round > neighbour.round:
            neighbour.round = round
            if round > self.ahead:
                self.ahead = round
                self.wanted = max(self.wanted, round)
        self._review(frame.sender)
        return fresh or bool(frame.missing)

    def oldest_silence(self) -> float:
        """When we last heard the awaited neighbour that has been silent longest."""
        return min(self._neighbours[number].heard_at for number in self.waiting)

    def give_up_silent(self, now: float, patience: float) -> int:
        """Stop waiting for those that have been silent for `patience`, and count them."""
        silent = [
            number for number in self.waiting if self._neighbours[number].heard_at + patience <= now
        ]
        for number in silent:
            self._give_up(number)
        return len(silent)

    def enter(self, round: int, now: float) -> Inbox[Any]:
        """Move on to `round`, and hand over all that was said before it."""
        self.round, self.waiting_since = round, now
        messages, repeat = [], False
        lost, back = self._neighbours.take_changes()
        for number, neighbour in self._neighbours.items():
            for said in sorted(neighbour.pending):
                if said < round:
                    frame = neighbour.pending.pop(said)
                    missed = neighbour.gap or said != neighbour.taken + 1
                    neighbour.gap, neighbour.taken = missed and not frame.whole, said
                    repeat = repeat or frame.ask
                    if frame.message is not None and not neighbour.gap:
                        messages.append((neighbour.slot, frame.message))
            neighbour.heard_at = now
            self._review(number)
            if number in self.waiting and not neighbour.listening:
                self._give_up(number)
        return Inbox(round, messages, lost, repeat, back)

    def _review(self, number: int) -> None:
        neighbour = self._neighbours[number]
        if self.round == 0:
            done = neighbour.listening
        else:
            # One that is two rounds on no longer keeps the frame that we lack.
            done = self.round in neighbour.pending or neighbour.round > self.round + 1
        if done or not neighbour.present:
            self.waiting.discard(number)
        else:
            self.waiting.add(number)

    def _give_up(self, number: int) -> None:
        self._neighbours[number].present = False
        self.waiting.discard(number)
