"""From a region's ranges to its best solution, and that one's rivals."""

from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Bools, Floats
from boxloc_core.hybrid.fitting import starts
from boxloc_core.hybrid.fitting.calibration import calibrate, overall_cost, settle
from boxloc_core.hybrid.fitting.groups import anchored_nodes, find_bodies
from boxloc_core.hybrid.fitting.least_squares import Linearised, descend
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.moves import Arrangement, hangs
from boxloc_core.hybrid.fitting.problem import Budget, Problem, Work
from boxloc_core.hybrid.fitting.residuals import usual_sigma
from boxloc_core.hybrid.fitting.rivals import Rival, challenge
from boxloc_core.model.noise import USUAL_SHARES, Noise

STARTS = (starts.from_guesses, *[starts.from_a_seed, starts.from_paths] * 3)
"""They are tried until two agree."""
ALIKE = 3.0
"""Costs that differ by less are odds of less than 20 to 1."""
CLEAN = 0.98
"""The share of the core that is learnt from a few hundred links with Gaussian noise."""
SAME_PLACE = 6.0
"""In standard deviations. Fits with different faults put a node a few of them apart."""


class Answer(NamedTuple):
    best: Solution
    rivals: list[Rival]
    unsure: Bools
    """By node: the search may have missed a better place for it."""
    finished: bool
    """The best solution is at rest, and no move is left that might better it."""


def solve(problem: Problem, rng: np.random.Generator, budget: Budget) -> Work[Answer]:
    """A group that hangs on weak joints has more shapes than any search can try. So its shape
    counts only once two searches, from different starts, have ended at it."""
    found = yield from _first_solutions(problem, rng, budget.part(1 / 3))
    first, *others = (group[0] for group in found)
    known = [Arrangement.of(one.at) for group in found for one in group][1:]
    answer = yield from _searched(first, known, rng, budget)
    witnesses = [other.at.positions for other in others]
    unconfirmed = yield from _unconfirmed(answer, witnesses)
    for other in others:
        if not unconfirmed.any() or not answer.finished or budget.meter.effort > budget.limit / 2:
            break
        second = yield from _searched(other, [], rng, budget.part(1 / 2))
        answer, second = sorted(
            [answer, second], key=lambda one: overall_cost(Linearised(one.best))
        )
        witnesses.append(second.best.positions)
        known = [
            Arrangement.of(second.best),
            *(one.arrangement for one in answer.rivals + second.rivals),
        ]
        answer = yield from _searched(Linearised(answer.best), known, rng, budget)
        unconfirmed = yield from _unconfirmed(answer, witnesses)
    return answer._replace(unsure=answer.unsure | unconfirmed)


def _first_solutions(
    problem: Problem, rng: np.random.Generator, budget: Budget
) -> Work[list[list[Linearised]]]:
    """What each start led to, the best first."""
    sigma, found = usual_sigma(problem), list[list[Linearised]]()
    for start in STARTS:
        new = yield from start(problem, Noise(sigma, problem.reach), rng)
        found = sorted(
            [*found, sorted(new, key=overall_cost)], key=lambda one: overall_cost(one[0])
        )
        best, *others = (group[0] for group in found)
        sigma = best.at.model.noise.sigma
        agreed = bool(others) and overall_cost(others[0]) < overall_cost(best) + ALIKE
        # Where the ranges leave a choice, the third start makes the best guess: it folds nothing.
        if agreed and len(others) == 1:
            agreed = not Arrangement.of(best.at).differs(Arrangement.of(others[0].at), sigma)
        if agreed or (others and budget.spent) or (yield from _beyond_doubt(best.at)):
            break
    return found


def _beyond_doubt(solution: Solution) -> Work[bool]:
    """No start could better one that has the stated noise, and is nearly all one body."""
    site, noise = solution.problem.site, solution.model.noise
    if not site.sigma_given or noise.sigma > site.sigma or noise.shares[0] < CLEAN:
        return False
    anchored = anchored_nodes(solution, (yield from find_bodies(solution)))
    return bool(anchored.mean() >= USUAL_SHARES[0]) and not _hanging(solution, anchored).any()


def _searched(
    system: Linearised, known: list[Arrangement], rng: np.random.Generator, budget: Budget
) -> Work[Answer]:
    """Learn the faults and try other places in turn, until no place is much better."""
    rivals: list[Rival] = []
    while True:
        # No model mends a fold, so the search for folds must not be left without means.
        fitted, *models = yield from calibrate(system, budget.part(2 / 3))
        again = [rival.arrangement for rival in rivals]
        best, rivals, untried = yield from challenge(fitted.solution, known + again, rng, budget)
        if best.cost > fitted.solution.cost - ALIKE:
            shift = best.positions - fitted.solution.positions
            for solution, cost in models:
                arrangement = Arrangement(solution.positions + shift, solution.model.held_at)
                rivals.append(Rival(arrangement, cost - fitted.cost))
            break
        if budget.spent:
            break
        system = yield from settle(best)
    while not best.converged and not budget.spent:
        best = yield from descend(best)
    finished, unsure = best.converged and not budget.spent, np.zeros(len(best.problem), dtype=bool)
    if not finished:
        unsure = ~anchored_nodes(best, (yield from find_bodies(best)))
        for move in untried:
            unsure[move.nodes] = True
    return Answer(best, rivals, unsure, finished)


def _unconfirmed(answer: Answer, witnesses: list[Floats]) -> Work[Bools]:
    """The nodes of hanging groups that no witness has where the answer, or a rival, has them."""
    best, dim = answer.best, answer.best.problem.dim
    nodes = _hanging(best, anchored_nodes(best, (yield from find_bodies(best))))
    if not nodes.any():
        return nodes
    spread = Linearised(best).covariance[:, :dim, :dim] + best.model.noise.sigma**2 * np.eye(dim)
    precision = np.linalg.inv(spread)
    for places in (best.positions, *(rival.arrangement.positions for rival in answer.rivals)):
        for witness in witnesses:
            gap = witness - places
            nodes &= np.einsum("ni,nij,nj->n", gap, precision, gap) > SAME_PLACE**2
    return nodes


def _hanging(solution: Solution, anchored: Bools) -> Bools:
    nodes = np.zeros_like(anchored)
    for group in solution.problem.graph.components(~anchored):
        nodes[group] = hangs(group, anchored, solution)
    return nodes
