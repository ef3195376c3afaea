"""The log as a still network each second, in which places can be searched for."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from boxloc.network.links import group_medians
from boxloc.smoothing.problem import LogProblem
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.model.kinds.range import SHORTEST, link_geometry

SNAPSHOT_S = 1.0
OLDEST_S = 15.0
"""However seldom a link is read, a reading says nothing of a moment further off."""


@dataclass(frozen=True, eq=False)
class Snapshots:
    time: Floats
    moment: Ints
    """For each row, which is a link in one snapshot: that snapshot. Ascending."""
    a: Ints
    b: Ints
    distance: Floats
    """Without what the radios are known to add."""
    rise: Floats
    roughness: Floats
    error: Floats
    """The link's residual on the paths so far."""

    def is_tied(self, is_fixed: Bools, least: int) -> Bools:
        """Shape (snapshots, nodes): whether the node, with those that it reaches by way of moving
        ones, hears so many fixed nodes. With fewer, they could all turn together."""
        nodes, cells = len(is_fixed), len(is_fixed) * len(self.time)
        own = np.where(is_fixed[self.a], self.b, self.a)
        other, first = self.a + self.b - own, self.moment * nodes
        inner, outer = ~is_fixed[other], is_fixed[other] & ~is_fixed[own]
        ends = (first + own)[inner], (first + other)[inner]
        _, group = connected_components(
            sparse.coo_array((np.ones(inner.sum()), ends), (cells, cells)), False
        )
        heard = np.unique(group[(first + own)[outer]].astype(np.int64) * nodes + other[outer])
        counts = np.bincount(heard // nodes, minlength=cells)[group]
        return np.asarray((counts.reshape(-1, nodes) >= least) | is_fixed)


def snapshot_times(problem: LogProblem) -> Floats:
    """Each is the time of a reading, so that bursts which come seldom are seen as they were."""
    times = problem.points.time[problem.is_moving]
    _, second = np.unique(np.floor(times / SNAPSHOT_S), return_inverse=True)
    return group_medians(times, second, int(second.max()) + 1, lower=True)


def take_snapshots(
    problem: LogProblem, times: Floats, values: Floats, roughness: Floats, places: Floats | None
) -> Snapshots:
    """`values` are the normal points' distances or, with the nodes' `places` in each snapshot,
    their residuals. Those change far less between two readings than a distance does."""
    points, parts = problem.points, []
    for link, ends in enumerate(points.ends):
        if not problem.moves[ends].any():
            continue
        own = slice(points.first[link], points.first[link + 1])
        when = points.time[own]
        window = np.clip(
            0.75 * problem.habit[ends[problem.moves[ends]]].max(initial=0), 0.6, OLDEST_S
        )
        moments = np.arange(*np.searchsorted(times, [when[0] - window, when[-1] + window]))
        after = np.searchsorted(when, times[moments]).clip(max=len(when) - 1)
        before = (after - 1).clip(min=0)
        nearest = np.where(
            when[after] - times[moments] < times[moments] - when[before], after, before
        )
        value = np.interp(times[moments], when, values[own])
        value = np.where(when[after] - when[before] > 2 * window, values[own][nearest], value)
        rows = np.array([moments, moments * 0 + link, value, roughness[own][nearest]])
        parts.append(rows[:, np.abs(when[nearest] - times[moments]) <= window])
    table = np.hstack(parts)
    table = table[:, np.argsort(table[0], kind="stable")]
    moment, (a, b), value = table[0].astype(np.int64), points.ends[table[1].astype(int)].T, table[2]
    rise, distance = problem.network.rise_between(a, b), value
    if places is not None:
        length = link_geometry(places[moment, a] - places[moment, b], rise, problem.reach)[0]
        distance = np.maximum(
            problem.network.kind.lengthened(length, value, problem.reach), SHORTEST
        )
    return Snapshots(times, moment, a, b, distance, rise, table[3], value * (places is not None))
