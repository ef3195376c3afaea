"""The places at which nodes fit their links while their neighbours stay put, many nodes at once."""

from functools import cache
from itertools import combinations

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.hybrid.fitting.model import Solution

RINGS_CROSSED = {2: 8, 3: 7}
"""By dimension. Even if half of so many rings are wrong, some that cross are all right."""
PLACES = 4
"""Three that leave out different rings, and the best one's mirror image."""
SLACK = 2.0
"""The neighbours are not exact either, and would give way: sigma is taken this much wider."""
APART_SIGMAS = 4.0
"""Nearer places are taken for the same one."""


class PlacedLinks:
    """Some nodes' links to the neighbours that are placed, in rows, the used entries first."""

    def __init__(
        self, solution: Solution, nodes: Ints, placed: Bools, rng: np.random.Generator
    ) -> None:
        problem, self._noise = solution.problem, solution.model.noise
        others, links = (table[nodes] for table in problem.neighbours[:2])
        used = problem.neighbours[2][nodes] & placed[others]
        self.count = used.sum(axis=1)
        width = max(int(self.count.max()), problem.dim)
        order = np.argsort(rng.random(used.shape) - used, axis=1)
        order = order[:, np.minimum(np.arange(width), used.shape[1] - 1)]
        others, links = (np.take_along_axis(table, order, axis=1) for table in (others, links))
        self._centres = solution.positions[others]
        self._rise_squared = (problem.rise[links] ** 2 + (1e-6 * problem.reach) ** 2)[:, None]
        self._distance = (problem.distance - solution.bias)[links][:, None]
        self._scale = ((np.arange(width) < self.count[:, None]) / solution.model.roughness[links])[
            :, None
        ]
        site = problem.site
        bounded = site.area_given and solution.model.held.any()
        self._area = (site.lo, site.hi) if bounded else None
        self.effort = 1500 + len(nodes) * width * len(_subsets(problem.dim)) / 20

    def cost(self, places: Floats) -> Floats:
        """Of places of shape (nodes, k, dim)."""
        errors = (self._distance - self._lengths(places)) * self._scale
        cost = self._noise.rough_cost(errors, SLACK).sum(axis=2)
        return np.asarray(cost + self._outside(places))

    def best_places(self) -> tuple[Floats, Floats]:
        """Each node's `PLACES` best, and their costs: ascending, and infinite for a repeat."""
        candidates, valid = self._crossings(self._distance)
        cost = np.where(valid, self.cost(candidates), np.inf)
        rows, chosen = np.arange(len(cost)), []
        for _ in range(PLACES - 1):
            chosen.append(candidates[rows, cost.argmin(axis=1)])
            cost[~self.apart(candidates, chosen[-1][:, None], 2.0)] = np.inf
        chosen.append(self._mirrored(chosen[0]))
        places = self._refined(np.stack(chosen, axis=1))
        cost = self.cost(places)
        order = cost.argsort(axis=1)
        places, cost = places[rows[:, None], order], cost[rows[:, None], order]
        same = ~self.apart(places[:, :, None], places[:, None])
        return places, np.where(np.tril(same, -1).any(axis=2), np.inf, cost)

    def drawn_places(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A sample of the posterior, and its costs, if every row is of the same node.

        Each row draws its links' errors, and crosses the rings that are left in all ways. Many
        sets of rings lead to any one place. They share it as they share the determinant of its
        information (Cauchy-Binet), so no set needs to know of the others' samples.
        """
        noise, (_, width, dim) = self._noise, self._centres.shape
        kinds = rng.choice(len(noise.shares), self._distance.shape, p=noise.shares)
        drawn = rng.normal(noise.means[kinds], np.sqrt(noise.variances[kinds]))
        places, _ = self._crossings(self._distance - drawn / self._scale)
        subsets = np.tile(_subsets(dim)[_subsets(dim)[:, -1] < width], (2, 1))
        own, length = (
            (slice(None), np.arange(len(subsets))[:, None], subsets),
            self._lengths(places),
        )
        errors = (self._distance - length) * self._scale
        met = (np.abs(errors - drawn)[own] < noise.sigma / 10).all(axis=2)
        along = (places[:, :, None] - self._centres[:, None]) * (self._scale / length)[..., None]
        costs = noise.weigh(errors[met].ravel())[0].reshape(-1, width)
        information = (along[met] * np.exp(-costs)[..., None]).swapaxes(1, 2) @ along[met]
        information += 1e-12 * np.einsum("kii->k", information)[:, None, None] * np.eye(dim)
        volume = np.linalg.slogdet(along[own][met])[1] - np.linalg.slogdet(information)[1]
        return places[met], costs.sum(axis=1) - volume + self._outside(places[met])

    def apart(self, one: Floats, other: Floats, factor: float = 1.0) -> Bools:
        bar = factor * APART_SIGMAS * self._noise.sigma
        return np.asarray(np.square(one - other).sum(axis=-1) > bar**2)

    def _lengths(self, places: Floats) -> Floats:
        squared = self._rise_squared
        for axis in range(places.shape[2]):  # numpy is slow along a last axis this short
            squared = squared + (places[:, :, None, axis] - self._centres[:, None, :, axis]) ** 2
        return np.sqrt(squared)

    def _outside(self, places: Floats) -> Floats | float:
        if not self._area:
            return 0.0
        outside = (places - places.clip(*self._area)) / (SLACK * self._noise.sigma)
        return np.asarray(np.square(outside).sum(axis=-1) / 2)

    def _crossings(self, distance: Floats) -> tuple[Floats, Bools]:
        """Where each `dim` rings cross, or come nearest to it."""
        dim = self._centres.shape[2]
        subsets = _subsets(dim)
        subsets = subsets[subsets[:, -1] < self._centres.shape[1]]
        # A node with too few rings uses what it has, and some point on them.
        at = np.minimum(subsets, self.count[:, None, None] - 1)
        rows = np.arange(len(at))[:, None, None]
        centres = self._centres[rows, at]
        squared = np.maximum(np.maximum(distance, 0) ** 2 - self._rise_squared, 0)[rows, 0, at]
        foot, axes = np.zeros_like(centres[:, :, 0]), list[Floats]()
        for ring in range(1, dim):
            edge = centres[:, :, ring] - centres[:, :, 0]
            target = (squared[..., :1] - squared[..., ring, None] + _dot(edge, edge)) / 2
            axes.append(_unit_across(edge, axes))
            along = _dot(edge, axes[-1])
            along[along < 1e-30] = np.inf  # Rings round one point: the second one says nothing.
            foot += axes[-1] * (target - _dot(edge, foot)) / along
        normal = _unit_across(np.zeros_like(foot), axes)
        room = squared[..., :1] - _dot(foot, foot)
        height = normal * np.sqrt(np.maximum(room, 0.0))
        foot *= np.sqrt(squared[..., :1] / (squared[..., :1] - np.minimum(room, 0.0) + 1e-300))
        valid = subsets[:, -1] < np.maximum(self.count, dim)[:, None]
        foot += centres[:, :, 0]
        return np.hstack([foot + height, foot - height]), np.hstack([valid, valid])

    def _mirrored(self, place: Floats) -> Floats:
        return mirrored(place, self._centres, self._scale[:, 0] > 0)

    def _refined(self, places: Floats) -> Floats:
        bar = SLACK * self._noise.sigma
        for _ in range(4):
            length = self._lengths(places)
            errors = (self._distance - length) * self._scale
            along = (places[:, :, None] - self._centres[:, None]) * (self._scale / length)[
                ..., None
            ]
            pull = (along / (1 + (errors / bar / 2) ** 2)[..., None] ** 2).transpose(0, 1, 3, 2)
            information = pull @ along
            damping = np.einsum("...ii", information) * bar / self._noise.reach / 4 + 1e-30
            information += (damping + 1e-9 * information.max())[..., None, None] * np.eye(
                places.shape[2]
            )
            places = places + np.linalg.solve(information, pull @ errors[..., None])[..., 0]
        return places


def mirror_planes(points: Floats, weights: Floats | Bools) -> tuple[Floats, Floats]:
    """For each row of points, the centre and normal of the line (3D: plane) that fits them best."""
    shares = weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
    centre = (points * shares[..., None]).sum(axis=-2)
    offsets = points - centre[..., None, :]
    scatter = (offsets * shares[..., None]).swapaxes(-1, -2) @ offsets
    return centre, np.linalg.eigh(scatter)[1][..., 0]


def mirrored(places: Floats, points: Floats, weights: Floats | Bools) -> Floats:
    """The images of `places` in the plane that fits `points`."""
    centre, normal = mirror_planes(points, weights)
    return places - 2 * _dot(places - centre, normal) * normal


@cache
def _subsets(dim: int) -> Ints:
    return np.array(list(combinations(range(RINGS_CROSSED[dim]), dim)))


def _dot(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i", one, other)[..., None])


def _unit_across(vectors: Floats, axes: list[Floats]) -> Floats:
    """Unit vectors at right angles to the axes: along `vectors` if they can be, else anyhow."""
    askew = np.array([0.5377, 1.8339, -2.2588])[: vectors.shape[-1]]
    vectors = vectors + askew * (np.sqrt(_dot(vectors, vectors)) * 1e-6 + 1e-30)
    for axis in axes:
        vectors = vectors - _dot(vectors, axis) * axis
    return np.asarray(vectors / np.sqrt(_dot(vectors, vectors) + 1e-300))
