"""Sorts what nodes report, each in its own time, into one record a round."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from boxloc.results.history import LARGEST_REPLAY, MOST_RECORDS, Event, Record
from boxloc_core.arrays import Ints
from boxloc_core.belief import Belief, Status


@dataclass
class _Draft:
    traffic: Ints
    beliefs: dict[int, Belief] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)


class Recorder:
    def __init__(
        self,
        beliefs: Sequence[Belief],
        rmse: Callable[[Sequence[Belief]], float | None],
        traffic_columns: int,
    ) -> None:
        self._shape = len(beliefs), traffic_columns
        self._beliefs, self._rmse = list(beliefs), rmse  # As of the last record.
        self._drafts: dict[int, _Draft] = {}
        self._closed = -1
        self.records: list[Record] = []
        self._draft(0).beliefs.update(enumerate(beliefs))

    def add_belief(self, round: int, number: int, belief: Belief) -> None:
        self._draft(round).beliefs[number] = belief

    def add_traffic(self, round: int, number: int, growth: Sequence[float]) -> None:
        self._draft(round).traffic[number] += np.array(growth, dtype=np.int64)

    def add_event(self, round: int, event: Event) -> None:
        self._draft(round).events.append(event)

    def close_before(self, round: int) -> None:
        """Every node that is still working has left these rounds behind."""
        if round > self._closed + 1:
            for due in sorted(due for due in self._drafts if due < round):
                self._record(due, self._drafts.pop(due))
            self._closed = round - 1

    def close_all(self, latest_round: int) -> None:
        """The network is at rest, so what came late belongs to its latest round."""
        self.close_before(latest_round + 1)
        for due in sorted(self._drafts):
            self._record(latest_round, self._drafts.pop(due))

    def close_with(self, latest_round: int, beliefs: Sequence[Belief]) -> None:
        """As `close_all`; then a record of those whose verdict is not the one recorded."""
        self.close_all(latest_round)
        for number, (then, now) in enumerate(zip(self._beliefs, beliefs, strict=True)):
            if (then.status, then.doubt, then.suspects) != (now.status, now.doubt, now.suspects):
                self.add_belief(latest_round, number, now)
        self.close_all(latest_round)

    def _draft(self, round: int) -> _Draft:
        round = max(round, self._closed + 1)
        if round not in self._drafts:
            self._drafts[round] = _Draft(np.zeros(self._shape, np.int64))
        return self._drafts[round]

    def _record(self, round: int, draft: _Draft) -> None:
        beliefs, records = self._beliefs, self.records
        for number, belief in draft.beliefs.items():
            beliefs[number] = belief
        if records and records[-1].round == round and not (draft.beliefs or draft.events):
            records[-1] = replace(records[-1], traffic=records[-1].traffic + draft.traffic)
            return
        records.append(
            Record(
                serial=records[-1].serial + 1 if records else 0,
                round=round,
                beliefs=draft.beliefs if len(beliefs) <= LARGEST_REPLAY else {},
                traffic=draft.traffic,
                located=sum(belief.status is Status.LOCATED for belief in beliefs),
                rmse=self._rmse(beliefs),
                events=tuple(draft.events),
            )
        )
        if len(records) > MOST_RECORDS:
            records[:2] = [records[0].followed_by(records[1])]
