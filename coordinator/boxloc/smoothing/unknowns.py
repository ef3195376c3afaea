"""Where each unknown stands in the state: paths' knots, still points and radios' errors."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from boxloc.errors import InputError
from boxloc.smoothing.least_squares import Term
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.model import motion
from boxloc_core.model.measurements import Measurements
from boxloc_core.model.variables import Variables

KNOT_S = 0.25
"""Between knots a path is a cubic, which follows a drone's sharpest turn to millimetres."""
MOST_BAND_ENTRIES = 1e8
"""Each takes about 50 bytes."""


def knot_steps(habit: Floats) -> Floats:
    """From the usual seconds between a link's readings. Finer knots would follow nothing."""
    return np.asarray(KNOT_S * 2 ** np.log2(np.clip(habit / (4 * KNOT_S), 1, 4)).round())


def check_size(band_entries: float, crowd: int) -> None:
    if band_entries > MOST_BAND_ENTRIES:
        raise InputError(
            f"the log is too long for one fit, with {crowd} nodes that range to each other; "
            "split it into shorter logs, or use `boxloc track`"
        )


class Unknowns:
    """Nodes that range to each other, however indirectly, form a *group* and share their knots'
    times. Knots are ordered by group, time and node, which keeps the band narrow."""

    def __init__(self, readings: Measurements, moves: Bools, steps: Floats, dim: int) -> None:
        count, self.moves, self.dim = len(moves), moves, dim
        both = moves[readings.a] & moves[readings.b]
        pairs = np.ones(int(both.sum()), bool), (readings.a[both], readings.b[both])
        self.group = connected_components(sparse.coo_array(pairs, (count, count)), False)[1]
        self.times = self._knot_times(readings, steps)
        """By moving node."""
        self.node = np.array([node for node, own in self.times.items() for _ in own], np.int64)
        self.time = np.concatenate([[], *self.times.values()])
        """Of each knot, by node and then time."""
        self.first = np.searchsorted(self.node, np.arange(count + 1))
        place = np.argsort(np.lexsort((self.node, self.time, self.group[self.node])))
        self.knots = np.arange(len(place) * dim * 2).reshape(len(place), dim, 2)[place]
        """Shape (knots, dim, 2): the entries of the position and of the velocity."""
        self.points = self.knots.size + np.arange(count * dim).reshape(count, dim)
        self.delays = self.knots.size + count * dim + np.arange(count)
        self.offset = self.knots.size + count * (dim + 1)
        self.scale, self.size = self.offset + 1, self.offset + 2
        _, at_once = np.unique([self.group[self.node], self.time], axis=1, return_counts=True)
        self.crowd = int(at_once.max(initial=0))
        check_size(self.knots.size * 4 * dim * self.crowd, self.crowd)

    @cached_property
    def intervals(self) -> Ints:
        """The knots that have a next one."""
        return np.flatnonzero(self.node[1:] == self.node[:-1])

    def between(self, nodes: Ints, times: Floats) -> tuple[Ints, motion.Between]:
        """For moving nodes: the knot before each time, and the blend of it with the next."""
        knot, order = np.zeros(len(nodes), np.int64), np.argsort(nodes, kind="stable")
        ends = np.searchsorted(nodes[order], np.arange(len(self.moves) + 1))
        for node, own in self.times.items():
            rows = order[ends[node] : ends[node + 1]]
            knot[rows] = self.first[node] + np.searchsorted(own[1:-1], times[rows], "right")
        start, end = self.time[knot], self.time[knot + 1]
        times = times.clip(start, end)
        return knot, motion.between(times - start, end - times)

    def blend(self, knot: Ints, weights: Floats) -> Variables:
        return Variables(np.concatenate([self.knots[knot], self.knots[knot + 1]], axis=2), weights)

    def places(self, nodes: Ints, times: Floats) -> Variables:
        if not (moves := self.moves[nodes]).any():
            return Variables.at(self.points[nodes])
        knot, between = self.between(nodes[moves], times[moves])
        entries = np.repeat(self.points[nodes][:, :, None], 4, axis=2)
        weights = np.tile([1.0, 0.0, 0.0, 0.0], (len(nodes), 1))
        entries[moves], weights[moves] = self.blend(knot, weights).entries, between.weights[:, 0]
        return Variables(entries, weights)

    def motion_term(self, agility: Floats) -> Term:
        """`agility` has the shape (intervals, dim)."""
        knots = self.intervals
        seconds = np.repeat(self.time[knots + 1] - self.time[knots], self.dim)
        ends = [Variables.at(self.knots[one].reshape(-1, 2)) for one in (knots, knots + 1)]
        return Term(motion.MotionFactor.over(seconds, agility.ravel()), ends)

    def of_ranges(self, readings: Measurements, uncalibrated: Bools) -> list[Variables]:
        """The variables of their factor. An `uncalibrated` radio adds half of the offset."""
        assert readings.time is not None
        a, b, ones = readings.a, readings.b, np.ones(len(readings.a), np.int64)
        added = np.column_stack([self.delays[a], self.delays[b], self.offset * ones])
        shares = np.column_stack([ones, ones, (uncalibrated[a] * 0.5 + uncalibrated[b] * 0.5)])
        return [
            self.places(a, readings.time),
            self.places(b, readings.time),
            Variables(added[:, None], shares),
            Variables.at(self.scale * ones[:, None]),
        ]

    def _knot_times(self, readings: Measurements, finest: Floats) -> dict[int, Floats]:
        """The multiples of a step round each reading; one alone, if the reading falls on it."""
        assert readings.time is not None
        ends, when = np.append(readings.a, readings.b), np.tile(readings.time, 2)
        times = {}
        for group in np.unique(self.group[self.moves]):
            own = self.moves[ends] & (self.group[ends] == group)
            own_ends, own_times = ends[own], when[own]
            step = finest[own_ends].min()
            steps = np.round(np.unique(own_times) / step, 6)
            grid = np.union1d(np.floor(steps), np.ceil(steps)) * step
            # A node that is read at one moment alone still needs two knots.
            grid = np.append(grid, grid[-1] + step)
            for node in np.unique(own_ends).tolist():
                heard = own_times[own_ends == node]
                start = int(np.searchsorted(grid, heard.min() + 1e-6, "right")) - 1
                end = int(np.searchsorted(grid, heard.max() - 1e-6))
                times[node] = grid[start : max(end, start + 1) + 1]
        return dict(sorted(times.items()))
