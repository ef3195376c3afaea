"""The best way through the snapshots' candidates, and what the best way through each one costs."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from boxloc.smoothing.candidates import Candidates
from boxloc.smoothing.problem import LogProblem
from boxloc.smoothing.snapshots import Snapshots
from boxloc_core.arrays import Bools, Floats, Ints

LOYALTY = 0.02
"""What a snapshot pays for leaving its place, so that a tie changes nothing."""
MOST_GROUPS = 12
MOST_JOINTS_TRIED = 500


@dataclass(frozen=True, eq=False)
class Ways:
    members: Ints
    candidates: Candidates
    excess: Floats
    """Shape (moments, candidates): the cost of the best way through each, less that of the best."""

    @property
    def best(self) -> Floats:
        """Shape (moments, members, dim)."""
        return np.asarray(
            self.candidates.places[np.arange(len(self.excess)), self.excess.argmin(1)]
        )

    def distances(self, moves: Floats) -> Floats:
        """By moment: how many standard deviations the member that moves furthest does."""
        pull = np.linalg.solve(self.candidates.covariance, moves[..., None])[..., 0]
        return np.asarray(np.sqrt((moves * pull).sum(axis=2).max(axis=1)))


def weigh_ways(
    members: Ints, candidates: Candidates, times: Floats, speeds: Floats, evidence: Floats
) -> Ways:
    """By dynamic programming, forward and backward.

    `speeds` has each member's in each of the candidates' snapshots. A step is Student-t with four
    degrees of freedom, so a node can be carried off. `evidence` is what each snapshot is worth.
    """
    places, dim = candidates.places, candidates.places.shape[3]
    own = candidates.costs * evidence[:, None] + LOYALTY * (np.arange(places.shape[1]) > 0)
    spread = np.einsum("kmii->km", candidates.covariance)
    reach = np.maximum(speeds[1:], speeds[:-1]) * np.diff(times)[:, None]
    variance = (reach**2 + spread[1:] + spread[:-1]) / dim
    squares = np.square(places[:-1, :, None] - places[1:, None]).sum(axis=4)
    steps = (2 + dim / 2) * np.log1p(squares / (4 * variance[:, None, None])).sum(axis=3)
    forward, backward = own.copy(), np.zeros_like(own)
    for k, step in enumerate(steps):
        forward[k + 1] += (forward[k, :, None] + step).min(axis=0)
    for k in range(len(steps) - 1, -1, -1):
        backward[k] = (steps[k] + (own[k + 1] + backward[k + 1])).min(axis=1)
    # However little the next snapshots add to it, each is a whole look for its own moment.
    own_misfit = np.maximum(candidates.costs - candidates.costs[:, :1], 0.0)
    total = forward + backward + (1 - evidence[:, None]) * own_misfit
    return Ways(members, candidates, total - total.min(axis=1, keepdims=True))


def flippable(problem: LogProblem, snapshots: Snapshots) -> Iterator[Ints]:
    """The groups of moving nodes that might be mirrored together, and then each node alone."""
    free = ~problem.is_fixed
    groups = dict.fromkeys([*_apart_at_times(free, snapshots), *_on_few_joints(free, problem)])
    for group in list(groups)[:MOST_GROUPS]:
        yield np.array(group)
    yield from np.flatnonzero(free)[:, None]


def _apart_at_times(free: Bools, snapshots: Snapshots) -> list[tuple[int, ...]]:
    """Those that hear no other moving node in some snapshots; the commonest first."""
    nodes, inner = len(free), free[snapshots.a] & free[snapshots.b]
    ends = np.array([snapshots.a, snapshots.b])[:, inner] + snapshots.moment[inner] * nodes
    seen, numbered = np.unique(ends, return_inverse=True)
    counts: dict[tuple[int, ...], int] = {}
    for part in _parts(len(seen), *numbered.reshape(2, -1)):
        group = tuple((seen[part] % nodes).tolist())
        counts[group] = counts.get(group, 0) + 1
    return sorted(counts, key=lambda group: -counts[group])


def _on_few_joints(free: Bools, problem: LogProblem) -> Iterator[tuple[int, ...]]:
    """Those that reach the others through no more nodes than a mirror passes through, all along."""
    a, b = problem.points.ends.T
    degree = np.bincount(np.append(a, b), minlength=len(free))
    movers = np.flatnonzero(free)
    if len(movers) < 3:
        return
    joints = [
        one
        for size in range(1, problem.dim + 1)
        for one in combinations(movers[np.argsort(-degree[movers])][:30], size)
    ]
    for joint in joints[:MOST_JOINTS_TRIED]:
        rest = free.copy()
        rest[list(joint)] = False
        for part in _parts(len(free), a[rest[a] & rest[b]], b[rest[a] & rest[b]]):
            outer = np.isin(a, part) != np.isin(b, part)
            if len(np.setdiff1d([a[outer], b[outer]], part)) == problem.dim:
                yield tuple(part.tolist())


def _parts(count: int, a: Ints, b: Ints) -> list[Ints]:
    """The connected ones, of two nodes or more."""
    if not len(a):
        return []
    _, part = connected_components(
        sparse.coo_array((np.ones(len(a)), (a, b)), (count, count)), False
    )
    order = np.argsort(part, kind="stable")
    return [
        one for one in np.split(order, np.flatnonzero(np.diff(part[order])) + 1) if len(one) > 1
    ]
