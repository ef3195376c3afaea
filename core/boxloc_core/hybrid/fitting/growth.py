"""A start that is built node by node, the surest first, so that it does not fold."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from boxloc_core import simplex
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.hybrid.fitting.least_squares import descend
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.problem import Problem, Work
from boxloc_core.hybrid.fitting.silence import crowding
from boxloc_core.hybrid.fitting.trilateration import APART_SIGMAS, PlacedLinks

CLEAR_MARGIN = 3.0
"""A node is placed once its best place is 20 times likelier than any other."""
MOST_WAVES = 60
"""After these, every node that has a placed neighbour is placed, sure or not."""
SEEDS_TRIED = 40
"""Even where a third of the links are wrong, a few of so many have none of them."""


def grow(start: Solution, placed: Bools, rng: np.random.Generator) -> Work[Solution]:
    """Place all other nodes. Where two places fit one equally, chance decides."""
    problem, model, placed = start.problem, start.model, placed.copy()
    solution, waves = start, 0
    while len(front := _front(problem, placed)):
        spokes = PlacedLinks(solution, front, placed, rng)
        places, cost = spokes.best_places()
        yield spokes.effort
        waves += 1
        margin = np.where(spokes.count > problem.dim, cost[:, 1] - cost[:, 0], 0.0)
        # A place that leaves most links unexplained is not sure, however far ahead it is.
        fits = cost[:, 0] < spokes.count * model.noise.outlier_costs.min() / 3
        chosen = ((margin >= CLEAR_MARGIN) & fits) | (waves > MOST_WAVES)
        if not chosen.any():
            promise = (
                np.minimum(margin, CLEAR_MARGIN) * fits + spokes.count + rng.random(len(front))
            )
            chosen = _no_use_waiting(problem, front, promise, spokes.count)
            cost += crowding(solution, front, places, placed) - rng.gumbel(size=cost.shape)
        positions = solution.positions.copy()
        positions[front[chosen]] = places[chosen, cost[chosen].argmin(axis=1)]
        placed[front[chosen]] = True
        partial = replace(model, used=placed[problem.a] & placed[problem.b])
        solution = yield from descend(solution.moved_to(positions, partial), steps=1)
    return solution.under(model)


def seed(problem: Problem, sigma: float, rng: np.random.Generator) -> tuple[Ints, Floats] | None:
    """Nodes that all hear each other, and their shape. Others' ranges must agree with it."""
    others, links, used = problem.neighbours
    level = problem.level_distance

    def ranges(node: int) -> dict[int, float]:
        row = used[node]
        return dict(zip(others[node, row].tolist(), level[links[node, row]].tolist(), strict=True))

    degree, best, most = problem.graph.degree.astype(float) ** 2, None, 0.0
    for first in rng.choice(len(problem), SEEDS_TRIED, p=degree / degree.sum()).tolist():
        corners, tables = [first], [ranges(first)]
        common = set(tables[0])
        while common and len(corners) <= problem.dim:
            corners.append(sorted(common)[rng.integers(len(common))])
            tables.append(ranges(corners[-1]))
            common &= tables[-1].keys()
        if len(corners) <= problem.dim:
            continue
        sides = np.zeros((len(corners),) * 2)
        for one, other in combinations(range(len(corners)), 2):
            sides[one, other] = sides[other, one] = tables[one][corners[other]]
        if not (shape := simplex.from_sides(sides)).any():
            continue
        witnesses = np.array([[table[node] for table in tables] for node in sorted(common)])
        merit = simplex.height(shape) * (
            0.1 + simplex.agreeing(shape, witnesses, APART_SIGMAS * sigma)
        )
        if merit > most:
            best, most = (np.array(corners), shape), merit
    return best


def _front(problem: Problem, placed: Bools) -> Ints:
    others, _, used = problem.neighbours
    return np.flatnonzero(~placed & (placed[others] & used).any(axis=1))


def _no_use_waiting(problem: Problem, front: Ints, promise: Floats, count: Ints) -> Bools:
    """The most promising node, and any whose neighbours are all placed: no wait would help them."""
    return np.asarray((promise == promise.max()) | (count == problem.neighbours[2][front].sum(1)))
