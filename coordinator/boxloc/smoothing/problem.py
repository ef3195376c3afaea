"""A log as the smoother takes it: its usable readings, its unknowns, and what holds them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boxloc.diagnosis.gross_errors import gross_error
from boxloc.network.links import group_medians
from boxloc.network.model import Network
from boxloc.smoothing.normal_points import NormalPoints
from boxloc.smoothing.unknowns import Unknowns, knot_steps
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.model.factor import Factor
from boxloc_core.model.kinds.range import typical_link
from boxloc_core.model.measurements import Measurements
from boxloc_core.model.radio_errors import fitted_errors
from boxloc_core.model.variables import Variables

FINEST = 1e-4
"""In typical links. Ranges come with three or four digits, so a smaller sigma is their rounding."""


@dataclass(frozen=True, eq=False)
class LogProblem:
    """Places are relative to `origin`, and times to `start`. The truth is never read."""

    network: Network
    rows: Ints
    """The readings that are fitted."""
    moves: Bools
    """By node. Of the others, those that are no anchors are to be found."""
    area: Floats | None
    frame: tuple[int, ...] = ()
    """Without anchors: the moving nodes that set the origin and the axes."""

    @property
    def dim(self) -> int:
        return self.network.dim

    @cached_property
    def origin(self) -> Floats:
        anchors = self.network.anchors[self.network.is_anchor]
        return np.floor(anchors.min(axis=0)) if len(anchors) else np.zeros(self.dim)

    @cached_property
    def anchors(self) -> Floats:
        return self.network.anchors - self.origin

    @cached_property
    def bounds(self) -> Floats | None:
        return None if self.area is None else self.area - self.origin

    @cached_property
    def start(self) -> float:
        assert self.network.readings.time is not None
        return float(np.floor(np.nanmin(self.network.readings.time[self.rows])))

    @cached_property
    def readings(self) -> Measurements:
        """In metres, without the known delays, and with a moving end first. Those between still
        nodes need no time."""
        given = self.network.corrected.only(self.rows)
        assert given.time is not None
        a = np.where(self.moves[given.a], given.a, given.b)
        metres, time = given.kind.distance(given.value), np.nan_to_num(given.time - self.start)
        return replace(given, a=a, b=given.a + given.b - a, value=metres, time=time)

    @cached_property
    def unknowns(self) -> Unknowns:
        return Unknowns(self.readings, self.moves, knot_steps(self.habit), self.dim)

    @cached_property
    def points(self) -> NormalPoints:
        return NormalPoints(self.readings, len(self.moves))

    @cached_property
    def reach(self) -> float:
        return typical_link(self.points.medians.value, self.network.sigma or 0.0)

    @cached_property
    def heard(self) -> Bools:
        return np.isin(np.arange(len(self.moves)), self.points.ends)

    @cached_property
    def sought(self) -> Bools:
        """The nodes that stand still at unknown places."""
        return np.asarray(self.heard & ~self.moves & ~self.network.is_anchor)

    @cached_property
    def is_fixed(self) -> Bools:
        """The nodes that stand still, or that the frame moves with."""
        return ~self.moves | np.isin(np.arange(len(self.moves)), self.frame[: self.dim])

    @cached_property
    def gross_error(self) -> str | None:
        return gross_error(self.network) if self.moves.any() else None

    @cached_property
    def errors(self) -> tuple[str, ...]:
        """Those of the radios that are fitted. Only anchors can tell a scale from a smaller map."""
        names = fitted_errors(self.network.kind, self.network.calibrated)
        if "delays" in names and "offset" not in names:
            names += ("offset",)  # Unlike one look, a whole log can tell that p0 is wrong.
        has_scale = np.count_nonzero(self.network.is_anchor & self.heard) > 1
        return tuple(name for name in names if has_scale or name != "scale")

    @cached_property
    def uncalibrated(self) -> Bools:
        """The radios whose own delay is fitted."""
        known = np.isin(self.network.ids, [*self.network.delays]) & self.network.kind.is_sharp
        return np.asarray(self.heard & ~known & ("delays" in self.errors))

    @cached_property
    def columns(self) -> Ints:
        """Each entry's place among the unknowns; for one that is held, their number."""
        unknowns, network = self.unknowns, self.network
        free = np.zeros(unknowns.size + 1, dtype=bool)
        free[unknowns.knots] = True
        for axes, node in enumerate(self.frame[: self.dim]):
            free[unknowns.knots[unknowns.node == node, axes:]] = False
        free[unknowns.points[self.sought | (self.heard & (network.anchor_sigma > 0))]] = True
        free[unknowns.delays[self.uncalibrated]] = True
        free[[unknowns.offset, unknowns.scale]] = [
            name in self.errors for name in ("offset", "scale")
        ]
        return np.asarray(np.where(free, np.cumsum(free) - 1, free.sum()))

    @property
    def size(self) -> int:
        return int(self.columns[-1])

    @cached_property
    def radio_entries(self) -> dict[str, Ints]:
        """Of each of the radios' errors that is fitted."""
        unknowns = self.unknowns
        entries = {"offset": [unknowns.offset], "scale": [unknowns.scale]}
        found = {name: np.array(own) for name, own in entries.items() if name in self.errors}
        return found | (
            {"delays": unknowns.delays[self.uncalibrated]} if self.uncalibrated.any() else {}
        )

    @cached_property
    def is_moving(self) -> Bools:
        """By normal point: whether one of its ends moves."""
        return np.asarray(self.moves[self.points.medians.a])

    @cached_property
    def has_groups(self) -> bool:
        return bool(self.moves[self.points.ends].all(axis=1).any())

    def factor(self, readings: Measurements) -> Factor:
        rise = self.network.rise_between(readings.a, readings.b)
        return readings.kind.factor(readings.value, rise, self.reach)

    @cached_property
    def point_variables(self) -> list[Variables]:
        return self.unknowns.of_ranges(self.points.medians, self.uncalibrated)

    @cached_property
    def point_roughness(self) -> Floats:
        return np.bincount(self.points.of_reading, self.roughness) / self.points.count

    @cached_property
    def banded(self) -> int:
        return int(np.count_nonzero(self.columns[: self.unknowns.knots.size] < self.columns[-1]))

    @cached_property
    def habit(self) -> Floats:
        """By node: the usual seconds between two readings of one of its links."""
        points = self.points
        gaps = np.where(np.diff(points.link) == 0, np.diff(points.time), np.nan)
        ends = points.ends[points.link[1:]]
        return np.nan_to_num(group_medians(np.repeat(gaps, 2), ends.ravel(), len(self.moves)))

    @cached_property
    def roughness(self) -> Floats:
        """Each reading's stated sigma, as a multiple of the usual one."""
        return np.nan_to_num(self.readings.sigma / (self.stated_sigma or 1.0), nan=1.0)

    @cached_property
    def stated_sigma(self) -> float:
        """Of one reading of a typical link; zero if none is stated."""
        stated = self.readings.sigma[~np.isnan(self.readings.sigma)]
        usual = float(np.median(stated)) if len(stated) else self.network.sigma or 0.0
        return self.network.kind.log_sigma * self.reach or usual

    @cached_property
    def least_sigma(self) -> float:
        """Of a normal point. A resting node's rounded ranges agree far better than they are."""
        values = self.network.readings.value[self.rows]
        steps = np.diff(np.unique(values))
        step = float(steps.min()) if len(steps) and self.network.kind.is_sharp else 0.0
        is_rounded = step > 0 and np.allclose(values / step, np.round(values / step), 0, 1e-3)
        stated = (
            self.stated_sigma
            / float(np.median(np.where(self.is_moving, self.points.count, 1))) ** 0.5
        )
        return max(stated, is_rounded * step / 12**0.5, FINEST * self.reach)
