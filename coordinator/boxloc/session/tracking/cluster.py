"""`boxloc coordinator --live`: every node reads its own radio, and says whom it hears."""

import time

import numpy as np

from boxloc.fleets.fleet import Fleet, Joined
from boxloc.network.ids import listed
from boxloc.planning.tracking import TrackPlan
from boxloc.session.tracking.joining import number_of
from boxloc.session.tracking.run import TrackRun
from boxloc_proto.schema.control_pb2 import Hello, Report

MOMENT_S = 0.25
OLDEST_S = 10.0
ORPHAN_S = 10.0
"""A radio that is heard for this long without a node or a position is warned of."""


class ClusterRun(TrackRun):
    def __init__(self, plan: TrackPlan, fleet: Fleet, patience: float, height: float) -> None:
        self._height, self._epoch = height, time.time() - time.monotonic()
        self._takes_anchors = not plan.network.is_anchor.any()
        self._hosted: set[int] = set()
        self._recorded_at = 0.0
        super().__init__(plan, fleet, patience)

    def admit(self, hello: Hello) -> int:
        """The number of a node that calls, or a ValueError that says why it has none."""
        if not hello.has_radio:
            raise ValueError("this coordinator is live; start the node with --radio")
        number = number_of(self, hello.id, self._height)
        if number is None:
            raise ValueError("its id is malformed, or the network is full; check --id")
        if hello.radio_id and hello.radio_id not in self.plan.aliases[number]:
            for aliases in self.plan.aliases.values():
                aliases.discard(hello.radio_id)
            self.plan.aliases[number].add(hello.radio_id)
        return number

    def _proceed(self) -> None:
        self._reach(self._epoch + time.monotonic())
        if self.time < self._recorded_at + MOMENT_S:
            return
        self._recorded_at = self.time
        self._tend_links()
        self.record()
        network, linked = self.network, {number for pair in self.links for number in pair}
        orphans = [
            network.ids[number]
            for number in sorted(linked - self._hosted)
            if not network.is_anchor[number] and self.time > self.first_ranged[number] + ORPHAN_S
        ]
        self.troubles["orphans"] = (
            f"Radios hear {listed(orphans)}, which has no node. Start `boxloc-node` beside it "
            "(with that --id, if its radio does not tell it), or list it in --anchors."
            if orphans
            else ""
        )

    def _note_arrival(self, joined: Joined) -> None:
        self._hosted.add(joined.number)
        super()._note_arrival(joined)

    def _take_step(self, number: int, report: Report) -> None:
        now = self._epoch + time.monotonic()
        are_placed = self._takes_anchors and len({tuple(one.position) for one in report.heard}) > 1
        for heard in report.heard:
            position = np.array(heard.position) if are_placed and len(heard.position) == 3 else None
            is_sound = np.isfinite([heard.distance, *heard.position]).all()
            other = number_of(self, heard.id, self._height, position) if is_sound else None
            if other is not None and other != number:
                when, metres = now - _age(heard.age), round(heard.distance, 4)
                self._note_reading(number, other, when, metres)
                for recorder in self.recorders:
                    recorder(when, self.network.ids[number], self.network.ids[other], metres)
        if report.HasField("belief"):
            trouble = "".join(filter(str.isprintable, report.radio_trouble[:300]))
            self.troubles["radio", number] = (
                trouble and f"At node {self.network.ids[number]}, {trouble}"
            )
            self.skipped[number] = report.radio_skipped
            last = self._estimates[number].time if number in self._estimates else 0.0
            self._take_estimate(number, report, round(max(now - _age(report.age), last + 0.001), 3))


def _age(seconds: float) -> float:
    return min(seconds, OLDEST_S) if seconds > 0 else 0.0
