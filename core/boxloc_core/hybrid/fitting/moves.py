"""Ways in which a solution might be wrong: each moves some nodes to other places."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.hybrid.fitting import survey
from boxloc_core.hybrid.fitting.groups import GIVE, anchored_nodes, find_bodies, flips
from boxloc_core.hybrid.fitting.growth import grow
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.problem import Work
from boxloc_core.hybrid.fitting.trilateration import APART_SIGMAS, PlacedLinks

WORTH_TRYING = 10.0
"""The rough cost, with everything else held still, up to which a move is fitted properly."""
REGROWTHS = 4
"""Each guesses wherever it has a choice, so together they miss one choice in 16."""


class Arrangement(NamedTuple):
    """What tells two solutions apart."""

    positions: Floats
    held_at: Floats

    @classmethod
    def of(cls, solution: Solution) -> "Arrangement":
        return cls(solution.positions, solution.model.held_at)

    def same_anchors(self, other: "Arrangement") -> bool:
        return np.array_equal(self.held_at, other.held_at, equal_nan=True)

    def differs(self, other: "Arrangement", sigma: float) -> bool:
        return bool(far(self.positions, other.positions, sigma).any()) or not self.same_anchors(
            other
        )


class Move(NamedTuple):
    rough_cost: float
    nodes: Ints
    places: Floats
    held_at: Floats | None = None
    """Set if it has another opinion of the anchors."""


def far(one: Floats, other: Floats, sigma: float) -> Bools:
    return np.asarray(np.square(one - other).sum(axis=-1) > (APART_SIGMAS * sigma) ** 2)


def promising_moves(
    best: Solution, known: list[Arrangement], rng: np.random.Generator
) -> Work[list[Move]]:
    """The cheapest first."""
    bodies = yield from find_bodies(best)
    anchored, others = anchored_nodes(best, bodies), list(known)
    movable = ~best.model.held | survey.may_be_wrong(best.problem)
    moves = yield from _single_moves(best, np.flatnonzero(movable), rng)
    moves += [Move(cost, group, places) for group, places, cost in flips(best, bodies)]
    for attempt in range(REGROWTHS):
        firm = anchored if attempt % 2 else anchored | max(bodies, key=np.count_nonzero)
        if not firm.all():
            others.append(Arrangement.of((yield from grow(best.with_known_bias(), firm, rng))))
    for other in others:
        moves += _transplants(best, other)
        yield best.problem.layout(best.problem.dim).effort

    distinct: list[Move] = []
    seen: dict[tuple[bytes, bool], list[Floats]] = {}
    for move in sorted(moves, key=lambda move: move.rough_cost):
        earlier = seen.setdefault((move.nodes.tobytes(), move.held_at is None), [])
        new = all(far(move.places, one, best.model.noise.sigma).any() for one in earlier)
        if new and (move.rough_cost < WORTH_TRYING or hangs(move.nodes, anchored, best)):
            earlier.append(move.places)
            distinct.append(move)
    return distinct


def onward_moves(rival: Solution, moved: Ints) -> Work[list[Move]]:
    """A fold of several nodes opens one node at a time: each that a rival `moved` may free a
    neighbour, which had no other place before."""
    nodes = np.setdiff1d(rival.problem.graph.around(moved), moved)
    rng = np.random.default_rng(moved)  # Its own, so that the rest of the search is as without.
    moves = yield from _single_moves(rival, nodes[~rival.model.held[nodes]], rng)
    return [
        Move(cost, np.append(moved, node), np.vstack([rival.positions[moved], place]))
        for cost, node, place, _ in sorted(moves, key=lambda move: move.rough_cost)
    ]


def hangs(nodes: Ints, anchored: Bools, best: Solution) -> bool:
    """Whether they are a group that could flip between two joints, if the rest would bend."""
    return bool(np.count_nonzero(~anchored[nodes]) > 2 * best.problem.dim)


def _single_moves(best: Solution, nodes: Ints, rng: np.random.Generator) -> Work[list[Move]]:
    problem, model = best.problem, best.model
    if not len(nodes):
        return []
    spokes = PlacedLinks(best, nodes, np.ones(len(problem), dtype=bool), rng)
    places, cost = spokes.best_places()
    yield spokes.effort
    here = best.positions[nodes, None]
    cost -= spokes.cost(here)
    cost[~spokes.apart(places, here) | (spokes.count < problem.dim)[:, None]] = np.inf
    moves = []
    for row, column in np.argwhere(cost < WORTH_TRYING):
        move = Move(cost[row, column], nodes[row : row + 1], places[row, column, None])
        if not model.held[nodes[row]]:
            moves.append(move)
        elif move.rough_cost < -survey.MISTAKE_COST:
            moves.append(move._replace(held_at=survey.released(model, nodes[row])))
    return moves


def _transplants(best: Solution, other: Arrangement) -> Iterator[Move]:
    """Each connected part in which another solution differs, so that it is judged on its own."""
    problem, noise = best.problem, best.model.noise
    if not other.same_anchors(Arrangement.of(best)):
        yield Move(0.0, np.arange(len(problem)), other.positions, other.held_at)
        return
    for part in problem.graph.components(far(best.positions, other.positions, noise.sigma)):
        if len(part) == 1 and problem.graph.degree[part[0]] < problem.dim:
            continue
        positions = best.positions.copy()
        positions[part] = other.positions[part]
        errors = best.errors + (best.length - problem.lengths(positions)[0]) / best.model.roughness
        cost = noise.rough_cost(errors, GIVE).sum() - noise.rough_cost(best.errors, GIVE).sum()
        yield Move(cost, part, positions[part])
