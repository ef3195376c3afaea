"""How far each node has come, and whether the network as a whole has come to rest."""

from collections import Counter

import numpy as np

from boxloc.network.links import Links
from boxloc.session.conditions import Conditions
from boxloc_proto.schema.control_pb2 import Report


class Progress:
    def __init__(self, count: int, links: Links, conditions: Conditions) -> None:
        self._links, self._conditions = links, conditions
        self._rounds = [0] * count
        self._absent: dict[int, list[int]] = {}
        self._busy: set[int] = set()
        self._busy_by_round: Counter[int] = Counter()
        self.active: set[int] = set()
        """The nodes that are neither dead nor paused."""
        self.held: set[int] = set()
        """Those that would go on if they were allowed to."""
        self._expectant: set[int] = set()
        self.latest_round = 0
        self.best_effort = False
        """The nodes' rounds are not in step."""
        self.has_moved = False
        """Some node has done a round since this was last cleared."""
        for number in range(count):
            self.expect(number)

    @property
    def all_resting(self) -> bool:
        """What a node expects will come, or be given up, unless a hold keeps it back."""
        return not self._busy and (bool(self.held) or not self._expectant)

    @property
    def slowest_round(self) -> int:
        """The round of the busy node that is furthest behind."""
        return min(self._busy_by_round, default=self.latest_round)

    def expect(self, number: int) -> None:
        """The node takes part, and counts as busy until it says otherwise."""
        self.active.add(number)
        if number not in self._busy:
            self._busy.add(number)
            self._busy_by_round[self._rounds[number]] += 1

    def excuse(self, number: int) -> None:
        self._rest(number)
        self.active.discard(number)
        self.held.discard(number)
        self._expectant.discard(number)
        self._absent.pop(number, None)

    def note(self, number: int, report: Report) -> bool:
        """Take in an active node's report. False if it only showed that the node lives."""
        before = self._rounds[number], number in self._busy
        self.has_moved = self.has_moved or report.round != self._rounds[number]
        self.best_effort = self.best_effort or report.best_effort
        self.excuse(number)
        self.active.add(number)
        self._rounds[number] = report.round
        self.latest_round = max(self.latest_round, report.round)
        if not report.resting or report.epoch != self._conditions.epoch:
            self.expect(number)
        if report.held:
            self.held.add(number)
        if report.expectant:
            self._expectant.add(number)
        if report.absent:
            self._absent[number] = list(report.absent)
        return before != (report.round, number in self._busy)

    def in_step(self) -> bool:
        """Whether all neighbours that can hear each other do, and are in the same round.

        If all are resting too, no frame is under way that could wake one of them: the first to
        wake would have had to hear a round that no neighbour has reached.
        """
        if self.unreachable():
            return False
        if self.best_effort:
            return True
        rounds, a, b = np.array(self._rounds), self._links.a, self._links.b
        uneven = rounds[a] != rounds[b]
        return not any(map(self._can_hear, a[uneven].tolist(), b[uneven].tolist()))

    def unreachable(self) -> list[tuple[int, int]]:
        """The pairs that no fault parts, and of which one has given the other up."""
        return sorted(
            {
                (min(number, other), max(number, other))
                for number, absent in self._absent.items()
                for other in absent
                if self._can_hear(number, other)
            }
        )

    def _can_hear(self, one: int, other: int) -> bool:
        return {one, other} <= self.active and not self._conditions.are_parted(one, other)

    def _rest(self, number: int) -> None:
        if number in self._busy:
            self._busy.remove(number)
            round = self._rounds[number]
            self._busy_by_round[round] -= 1
            if not self._busy_by_round[round]:
                del self._busy_by_round[round]
