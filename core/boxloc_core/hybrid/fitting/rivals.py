"""The search for other solutions. One that fits better replaces the best, and one that fits nearly
as well makes the nodes that it moves ambiguous.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.hybrid.fitting import survey
from boxloc_core.hybrid.fitting.groups import anchored_nodes, find_bodies, flips
from boxloc_core.hybrid.fitting.growth import grow
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.problem import Budget, Work
from boxloc_core.hybrid.fitting.silence import HINT, silence_gain
from boxloc_core.hybrid.fitting.trials import bend, refit
from boxloc_core.hybrid.fitting.trilateration import APART_SIGMAS, Spokes

PLAUSIBLE = math.log(300)
"""A solution that is less likely than this, beside the best, is forgotten."""
WORTH_TRYING = 10.0
"""The rough cost, with everything else held still, up to which a move is fitted properly."""
REGROWTHS = 4


class Move(NamedTuple):
    rough_cost: float
    nodes: Ints
    places: Floats
    held_at: Floats | None = None
    """Set if it has another opinion of the anchors."""


class Rival(NamedTuple):
    solution: Solution
    excess: float
    """How much more it costs than the best."""


def challenge(
    best: Solution, known: list[Solution], rng: np.random.Generator, budget: Budget
) -> Work[tuple[Solution, list[Rival], list[Move]]]:
    """Try every promising move. Returns the best solution, its rivals, and the moves not tried."""
    bodies = yield from find_bodies(best)
    moves = yield from _moves(best, bodies, known, rng)
    rivals: list[Rival] = []
    while moves and not budget.spent:
        move = moves.pop(0)
        positions, model = best.positions.copy(), best.model
        if not _far(best, positions[move.nodes], move.places).any() and move.held_at is None:
            continue
        positions[move.nodes] = move.places
        if move.held_at is not None:
            model = survey.surveyed(model, move.held_at)
        positions[model.held] = np.where(
            (model.held_at == best.model.held_at)[model.held],
            positions[model.held],
            model.held_at[model.held],
        )
        bar = best.cost + PLAUSIBLE + HINT * (4 if best.problem.site.radio_range else 1)
        start, moved = best.at(positions, model), move.nodes
        if move.rough_cost > WORTH_TRYING:
            start = yield from bend(start, best.trusted)
            moved = np.arange(len(positions))
        trial = yield from refit(start, moved, bar)
        if trial.cost > bar or not differ(best, trial):
            best = trial if trial.cost < best.cost else best
            continue
        moved = np.flatnonzero(_far(best, best.positions, trial.positions))
        excess = trial.cost - best.cost - silence_gain(best, trial, moved)
        if excess < -0.1:
            rivals = [Rival(one, over - excess) for one, over in [*rivals, (best, 0.0)]]
            best = trial
        elif all(differ(trial, rival.solution) for rival in rivals):
            rivals.append(Rival(trial, max(excess, 0.0)))
    return best, [rival for rival in rivals if rival.excess < PLAUSIBLE], moves


def differ(one: Solution, other: Solution) -> bool:
    return bool(_far(one, one.positions, other.positions).any()) or not _same_anchors(one, other)


def _same_anchors(one: Solution, other: Solution) -> bool:
    return np.array_equal(one.model.held_at, other.model.held_at, equal_nan=True)


def _far(solution: Solution, one: Floats, other: Floats) -> Bools:
    bar = APART_SIGMAS * solution.model.noise.sigma
    return np.asarray(np.square(one - other).sum(axis=-1) > bar**2)


def _moves(
    best: Solution, bodies: list[Bools], known: list[Solution], rng: np.random.Generator
) -> Work[list[Move]]:
    anchored = anchored_nodes(best, bodies)
    moves = yield from _single_moves(best, rng)
    moves += [Move(cost, group, places) for group, places, cost in flips(best, bodies)]
    others = list(known)
    for attempt in range(REGROWTHS):
        firm = anchored if attempt % 2 else anchored | max(bodies, key=np.count_nonzero)
        if not firm.all():
            others.append((yield from grow(best, firm, rng)))
    for other in others:
        moves += _transplants(best, other)
    distinct: list[Move] = []
    seen: dict[bytes, list[Floats]] = {}
    for move in sorted(moves, key=lambda move: move.rough_cost):
        earlier = seen.setdefault(move.nodes.tobytes() + bytes(move.held_at is None), [])
        # What hangs between two joints can flip only if the rest bends.
        hangs = np.count_nonzero(~anchored[move.nodes]) > 2 * best.problem.dim
        if (move.rough_cost < WORTH_TRYING or hangs) and all(
            _far(best, move.places, one).any() for one in earlier
        ):
            earlier.append(move.places)
            distinct.append(move)
    return distinct


def _single_moves(best: Solution, rng: np.random.Generator) -> Work[list[Move]]:
    problem, model = best.problem, best.model
    nodes = np.flatnonzero(~model.held | survey.may_be_wrong(problem))
    if not len(nodes):
        return []
    spokes = Spokes(best, nodes, np.ones(len(problem), dtype=bool), rng)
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


def _transplants(best: Solution, other: Solution) -> Iterator[Move]:
    """Each connected part in which another solution differs, so that it is judged on its own."""
    problem, noise = best.problem, best.model.noise
    if not _same_anchors(best, other):
        yield Move(0.0, np.arange(len(problem)), other.positions, other.model.held_at)
        return
    before = noise.rough_cost(best.errors, 3.0).sum()
    for part in problem.graph.components(_far(best, best.positions, other.positions)):
        positions = best.positions.copy()
        positions[part] = other.positions[part]
        if len(part) > 1 or problem.graph.degree[part[0]] >= problem.dim:
            cost = noise.rough_cost(best.at(positions).errors, 3.0).sum() - before
            yield Move(cost, part, positions[part])
