"""From a region's ranges to its best solution, and that one's rivals."""

from typing import NamedTuple

import numpy as np

from boxloc_core.hybrid.fitting import starts
from boxloc_core.hybrid.fitting.calibration import calibrate, overall_cost, settle
from boxloc_core.hybrid.fitting.groups import anchored_nodes, find_bodies
from boxloc_core.hybrid.fitting.least_squares import Linearised, descend
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.problem import Budget, Problem, Work
from boxloc_core.hybrid.fitting.residuals import usual_sigma
from boxloc_core.hybrid.fitting.rivals import Move, Rival, challenge, differ
from boxloc_core.hybrid.noise import USUAL_SHARES, Noise

STARTS = (starts.from_guesses, *[starts.from_a_seed, starts.from_paths] * 3)
"""They are tried until two agree."""
ALIKE = 3.0
"""Costs that differ by less are odds of less than 20 to 1."""
CLEAN = 0.98
"""The share of the core that is learnt from a few hundred links with Gaussian noise."""


class Answer(NamedTuple):
    best: Solution
    rivals: list[Rival]
    untried: list[Move]
    finished: bool
    """The best solution is at rest, and no move is left that might better it."""


def solve(problem: Problem, rng: np.random.Generator, budget: Budget) -> Work[Answer]:
    system, *others = yield from _first_solutions(problem, rng, budget)
    known = [other.at for other in others[: len(STARTS)]]
    rivals: list[Rival] = []
    while True:
        # No model mends a fold, so the search for folds must not be left without means.
        fitted, *models = yield from calibrate(system, budget.part(2 / 3))
        again = [rival.solution for rival in rivals]
        best, rivals, untried = yield from challenge(fitted.solution, known + again, rng, budget)
        if best.cost > fitted.solution.cost - ALIKE:
            rivals += [Rival(model.solution, model.cost - fitted.cost) for model in models]
            break
        if budget.spent:
            break
        system = yield from settle(best)
    while not best.converged and not budget.spent:
        best = yield from descend(best)
    return Answer(best, rivals, untried, best.converged and not budget.spent)


def _first_solutions(
    problem: Problem, rng: np.random.Generator, budget: Budget
) -> Work[list[Linearised]]:
    """The best first."""
    sigma, budget = usual_sigma(problem), budget.part(1 / 3)
    found: list[Linearised] = []
    costs: list[float] = []
    for start in STARTS:
        new = yield from start(problem, Noise(sigma, problem.reach), rng)
        found = sorted(found + new, key=overall_cost)
        costs = sorted([*costs, min(map(overall_cost, new))])
        sigma = found[0].at.model.noise.sigma
        # Where the ranges leave a choice, `from_paths` makes the best guess: it folds nothing.
        agreed = len(costs) > 1 and costs[1] < costs[0] + ALIKE
        agreed = agreed and (len(costs) > 2 or not differ(found[0].at, found[1].at))
        if agreed or budget.spent or (yield from _beyond_doubt(found[0].at)):
            break
    return found


def _beyond_doubt(solution: Solution) -> Work[bool]:
    """No start could better one that has the stated noise, and is nearly all one body."""
    site, noise = solution.problem.site, solution.model.noise
    if not site.sigma_given or noise.sigma > site.sigma or noise.shares[0] < CLEAN:
        return False
    anchored = anchored_nodes(solution, (yield from find_bodies(solution)))
    return bool(anchored.mean() >= USUAL_SHARES[0])
