"""A log of any kinds, as the smoother takes it. The truth is never read."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from boxloc.network.ends import Usable, usable_batches
from boxloc.network.links import group_medians
from boxloc.network.model import Network
from boxloc.planning.tracking import REACH
from boxloc.smoothing.lasting_errors import LOOK_S, MOST_LOOKS
from boxloc.smoothing.poses.reckoning import Reckoning
from boxloc.smoothing.poses.series import Series
from boxloc.smoothing.unknowns import KNOT_S, knot_steps
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.fusion.rows import held_biases
from boxloc_core.model.kinds.kind import Angle
from boxloc_core.model.kinds.odometry import Odometry
from boxloc_core.model.kinds.range import USUAL_REACH, Ranging

RECURRENCE = 5.0
"""A link's errors come with the place. So they outlast the model's, and return with the path."""
GENTLE = 0.5
"""Radians between two knots. A body whose odometry seldom turns by more needs half as many."""


class PoseLog:
    """Places are relative to `origin`, and times to `start`. Radios count as their bodies."""

    def __init__(
        self, network: Network, moves: Bools, area: Floats | None, unwheeled: Collection[int] = ()
    ) -> None:
        """The odometry of the `unwheeled` is left out."""
        self.network, self.dim, count = network, network.dim, len(network)
        taped = network.anchors[network.is_anchor]
        self.origin = np.floor(taped.min(axis=0)) if len(taped) else np.zeros(self.dim)
        self.anchors = network.anchors - self.origin
        self.bounds = None if area is None else area - self.origin
        self.area = (
            np.outer([-REACH, REACH], [1] * self.dim) if area is None else area - self.origin
        )
        self.unwheeled = unwheeled
        usable = [
            *filter(
                lambda one: len(one.batch),
                map(self._believed, usable_batches(network, network.batches, moves)),
            )
        ]
        times = [
            np.asarray(one.batch.time)[own]
            for one in usable
            if (own := self._is_moving(one, moves)).any()
        ]
        self.start = float(np.floor(min(map(np.min, times), default=0)))
        usable = [self._relative(one, moves) for one in usable]

        def among(nodes: list[Ints]) -> Bools:
            return np.isin(np.arange(count), np.concatenate([[], *(one.ravel() for one in nodes)]))

        self.heard = among([self._bodies(one) for one in usable])
        self.moves = moves & self.heard
        self.sought = self.heard & ~moves & ~network.is_anchor
        self.faces = among([self._facing(one) for one in usable])
        """Those whose heading matters."""
        odometry = [one for one in usable if isinstance(one.batch.kind, Odometry)]
        wheeled = np.flatnonzero(among([self._bodies(one) for one in odometry])).tolist()
        self.reckonings = {body: self._reckoning(body, odometry) for body in wheeled}
        usable = [one for one in usable if not isinstance(one.batch.kind, Odometry)]
        self.habit = self._habit(usable)
        """By node: the usual seconds between two readings of one of its links."""
        self.steps = np.where(self.moves, knot_steps(self.habit), np.inf)
        for body, reckoning in self.reckonings.items():
            turns = reckoning.between(reckoning.time - 2 * KNOT_S, reckoning.time)[0][:, 2]
            self.steps[body] = KNOT_S * (1 + (np.percentile(np.abs(turns), 98) < GENTLE))
        self.series = [Series(network, one, self.steps) for one in usable]
        self.kinds = [one.batch.kind for one in (*usable, *odometry)]
        seconds = max((np.ptp(one.time) for one in self.series), default=0.0)
        self.overcount = RECURRENCE * max(seconds / LOOK_S / MOST_LOOKS, 1.0)
        """How much more the readings seem to say of what lasts for the whole log than they do."""
        self.held = held_biases(network.calibrated)
        self.has_size = not all(isinstance(kind, Angle) for kind in self.kinds)
        """Whether the readings tell a map from a larger one."""

    def without_odometry(self, bodies: Collection[int]) -> "PoseLog":
        area = None if self.bounds is None else self.bounds + self.origin
        return PoseLog(self.network, self.moves, area, [*self.unwheeled, *bodies])

    def times_of(self, body: int) -> Floats:
        """Of all its readings, in order."""
        times = [
            np.asarray(one.readings.time)[(one.bodies == body).any(axis=1)[one.of_reading]]
            for one in self.series
        ]
        rows = self.reckonings[body].time if body in self.reckonings else np.zeros(0)
        return np.sort(np.concatenate([rows, *times]))

    def reach(self, still: Floats) -> float:
        """The length of a typical link, if still nodes are there. Others are NaN."""
        for one in self.series:
            if isinstance(one.kind, Ranging):
                return float(np.median(one.kind.distance(one.medians.value)))
        placed = still[self.heard & ~np.isnan(still[:, 0])]
        extent = float(np.linalg.norm(np.ptp(placed, axis=0))) if len(placed) else 0.0
        return extent / 2 or USUAL_REACH

    def _bodies(self, usable: Usable) -> Ints:
        return self.network.body_of[usable.batch.ends]

    def _believed(self, usable: Usable) -> Usable:
        is_odometry = isinstance(usable.batch.kind, Odometry)
        rows = ~(np.isin(self._bodies(usable)[:, 0], [*self.unwheeled]) & is_odometry)
        return Usable(usable.batch.only(rows), usable.rows[rows])

    def _is_moving(self, usable: Usable, moves: Bools) -> Bools:
        return np.asarray(moves[self._bodies(usable)].any(axis=1))

    def _facing(self, usable: Usable) -> Ints:
        has_arm = np.array(self.network.arms[usable.batch.ends, :2].any(axis=2))
        has_arm[:, 0] |= usable.batch.kind.needs_heading
        return np.asarray(self._bodies(usable)[has_arm])

    def _relative(self, usable: Usable, moves: Bools) -> Usable:
        batch, is_moving = usable.batch, self._is_moving(usable, moves)
        time = np.where(
            is_moving, (self.start if batch.time is None else batch.time) - self.start, 0
        )
        value = batch.kind.from_origin(batch.value, self.origin)
        return Usable(replace(batch, time=time, value=value), usable.rows)

    def _reckoning(self, body: int, odometry: list[Usable]) -> Reckoning:
        parts = ((one, self._bodies(one)[:, 0] == body) for one in odometry)
        return Reckoning(body, [Usable(one.batch.only(own), one.rows[own]) for one, own in parts])

    def _habit(self, usable: list[Usable]) -> Floats:
        gaps, nodes = [np.zeros(0)], [np.zeros(0, np.int64)]
        for one in usable:
            ends, time = one.batch.ends, np.asarray(one.batch.time)
            order = np.lexsort((time, *ends.T))
            is_next = (np.diff(ends[order], axis=0) == 0).all(axis=1)
            gaps.append(np.repeat(np.diff(time[order])[is_next], ends.shape[1]))
            nodes.append(self._bodies(one)[order[1:][is_next]].ravel())
        medians = group_medians(np.concatenate(gaps), np.concatenate(nodes), len(self.network))
        return np.nan_to_num(medians)
