"""The shape of a site whose anchors are unknown, from snapshots of the nodes that move in it.

The fit has many minima, so it is started many times. Each start unfolds in one dimension more,
which is then pressed flat.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from boxloc.network.links import group_medians
from boxloc.smoothing.fit import ANYWHERE, Progress
from boxloc.smoothing.lasting_errors import MOST_LOOKS
from boxloc.smoothing.least_squares import Optimum, Term
from boxloc.smoothing.problem import LogProblem
from boxloc.smoothing.snapshots import snapshot_times, take_snapshots
from boxloc.smoothing.starts import classical_scaling
from boxloc_core.arrays import Floats, Ints
from boxloc_core.hybrid.fitting.trilateration import mirrored
from boxloc_core.model.noise import lopsided_cauchy
from boxloc_core.model.priors import GaussianPrior
from boxloc_core.model.radio_errors import UNCALIBRATED
from boxloc_core.model.variables import Variables

STARTS = 12
SNAPSHOTS_A_NODE = 25
"""For each still node; more would add time, and not tell the shapes apart any better."""
MOST_SNAPSHOTS = 600
FLATTENINGS = (1.0, 0.2, 0.04)
"""In typical links: how far points may stray into the further dimension, stage by stage."""


class Shape(NamedTuple):
    times: Floats
    places: Floats
    """Of each node in each snapshot; NaN where it has no reading."""
    excess: float
    """Its cost, less that of the best."""

    @property
    def still(self) -> Floats:
        """By node; for those that move, one of their places."""
        return np.asarray(self.places[0])

    @property
    def visited(self) -> Floats:
        return self.places[~np.isnan(self.places[..., 0])]


@dataclass(frozen=True, eq=False)
class _Framework:
    """Points and the ranges between them. The first are the moving nodes, in each snapshot anew."""

    problem: LogProblem
    times: Floats
    cells: Ints
    """Of each of those first points: its snapshot times the number of nodes, plus its node."""
    still: Ints
    a: Ints
    b: Ints
    distance: Floats
    rise: Floats
    worth: Floats

    @property
    def visits(self) -> int:
        return len(self.cells)

    def fitted(
        self, points: Floats, sigma: float, steps: int, flatness: float = 1.0
    ) -> tuple[Floats, Floats, float]:
        """The points at the nearest minimum, the ranges' residuals there, and its cost."""
        reach, dim, count = self.problem.reach, self.problem.dim, len(self.a)
        entries = np.arange(points.size).reshape(points.shape)
        offset, zero = (np.full((count, 1), points.size + one) for one in (0, 1))

        def loss(residuals: Floats) -> tuple[Floats, Floats, Floats]:
            costs, weights = lopsided_cauchy(residuals / sigma)
            return self.worth * costs, self.worth * weights / sigma**2, residuals

        spread = np.full((len(points), points.shape[1]), ANYWHERE * reach)
        spread[:, dim:] = flatness * reach
        sigmas = np.append(spread, UNCALIBRATED if "offset" in self.problem.errors else 1e-6)
        everything = np.arange(len(sigmas))[:, None]
        terms = [
            Term(
                self.problem.network.kind.factor(self.distance, self.rise, reach),
                [Variables.at(one) for one in (entries[self.a], entries[self.b], offset, zero)],
                loss,
            ),
            Term(
                GaussianPrior.round(np.zeros(everything.shape), sigmas), [Variables.at(everything)]
            ),
        ]
        state, size = np.append(points, [0.0, 0.0]), len(sigmas)
        start = Optimum(terms, state, np.arange(size + 1), size, entries[: self.visits].size)
        best = start.descend(steps, np.full(size, sigma**-2))
        return best.state[entries], best.parts[0].residuals, best.cost

    def tightened(self, points: Floats, sigma: float) -> tuple[Floats, float]:
        """Also the sigma that the fit bears out."""
        while True:
            points, residuals, _ = self.fitted(points, sigma, 15)
            last, sigma = (
                sigma,
                max(2 * float(np.median(np.abs(residuals))), self.problem.least_sigma),
            )
            if sigma > 0.7 * last:
                return points, sigma


def find_shapes(problem: LogProblem, progress: Progress) -> tuple[list[Shape], float]:
    """What each start led to, the best first and each in its own frame; and a range's sigma."""
    framework, rng, found = _framework(problem), np.random.default_rng(0), []
    for count in range(STARTS):
        points = _start(framework, rng, blur=min(count / 6, 1.0))
        for flatness in FLATTENINGS:
            points = framework.fitted(points, 0.1 * problem.reach, 12, flatness)[0]
        found.append(framework.tightened(points[:, : problem.dim], 0.05 * problem.reach))
        progress("searching", 0.4 * count / STARTS)
    sigma = min(sigma for _, sigma in found)
    fits = [framework.fitted(points, sigma, 15) for points, _ in found]
    for index in range(len(framework.still)):
        best = min(fits, key=lambda fit: fit[2])[0]
        fits.append(
            framework.fitted(_flipped(framework, best, framework.visits + index), sigma, 25)
        )
    fits.sort(key=lambda fit: fit[2])
    shapes = []
    for points, _, cost in fits:
        places = np.full((len(framework.times), *problem.anchors.shape), np.nan)
        places[:, framework.still] = points[framework.visits :]
        places.reshape(-1, problem.dim)[framework.cells] = points[: framework.visits]
        shapes.append(Shape(framework.times, places, cost - fits[0][2]))
    return shapes, sigma


def _framework(problem: LogProblem) -> _Framework:
    points, moves, nodes = problem.points, problem.moves, len(problem.moves)
    still, times = np.flatnonzero(problem.heard & ~moves), snapshot_times(problem)
    wanted = min(SNAPSHOTS_A_NODE * len(still), MOST_SNAPSHOTS)
    times = times[np.unique(np.linspace(0, len(times) - 1, wanted).astype(int))]
    seen = take_snapshots(problem, times, points.medians.value, problem.point_roughness, None)
    ends = np.array([seen.a, seen.b])
    visits, visit = np.unique((ends + seen.moment * nodes)[moves[ends]], return_inverse=True)
    index = np.searchsorted(still, ends) + len(visits)
    index[moves[ends]] = visit
    # Errors last, so however often a link was seen, it is worth no more than so many looks.
    _, link, count = np.unique(seen.a * nodes + seen.b, return_inverse=True, return_counts=True)
    rows = [(*index, seen.distance, seen.rise, np.minimum(MOST_LOOKS / count[link], 1.0))]
    resting = ~moves[points.ends].any(axis=1)
    medians = group_medians(points.medians.value, points.link, len(points.ends))[resting]
    taped = np.flatnonzero(problem.heard & problem.network.is_anchor)
    first, second = (taped[one] for one in np.triu_indices(len(taped), 1))
    spans = np.linalg.norm(
        problem.network.surveyed[first] - problem.network.surveyed[second], axis=1
    )
    for a, b, metres in ((*points.ends[resting].T, medians), (first, second, spans)):
        own = np.searchsorted(still, [a, b]) + len(visits)
        rows.append((*own, metres, problem.network.rise_between(a, b), np.ones(len(a))))
    return _Framework(problem, times, visits, still, *map(np.concatenate, zip(*rows, strict=True)))


def _start(framework: _Framework, rng: np.random.Generator, blur: float) -> Floats:
    """The still nodes from the shortest paths between them, and each visit among those it hears."""
    problem, visits = framework.problem, framework.visits
    count = visits + len(framework.still)
    graph = sparse.csr_array((framework.distance, (framework.a, framework.b)), (count, count))
    paths = dijkstra(graph, directed=False, indices=np.arange(visits, count))
    paths = np.minimum(paths, 2 * paths[np.isfinite(paths)].max())
    shape = classical_scaling(paths[:, visits:], problem.dim + 1)
    shape += rng.normal(0, (0.05 + blur) * problem.reach / 2, shape.shape)
    nearness = (paths[:, :visits].T + 0.1 * problem.reach) ** -3
    visited = nearness @ shape / nearness.sum(axis=1, keepdims=True)
    return np.vstack([visited + rng.normal(0, 0.05 * problem.reach, visited.shape), shape])


def _flipped(framework: _Framework, points: Floats, index: int) -> Floats:
    """With one point mirrored in the line or plane nearest to those that it is ranged from."""
    a, b = framework.a, framework.b
    others, points = points[np.append(b[a == index], a[b == index])], points.copy()
    if len(others):
        points[index] = mirrored(points[index], others, np.ones(len(others)))
    return points
