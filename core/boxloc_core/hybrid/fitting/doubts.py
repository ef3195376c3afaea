"""The reasons not to call a node located, even though no rival solution moves it."""

import math

import numpy as np

from boxloc_core.arrays import Bools
from boxloc_core.belief import Doubt
from boxloc_core.hybrid.fitting.calibration import overall_cost
from boxloc_core.hybrid.fitting.least_squares import Linearised
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.rigidity import unfixed
from boxloc_core.hybrid.fitting.solve import Answer
from boxloc_core.model.noise import WORST_SIGMA
from boxloc_core.model.radio_errors import LARGEST_OFFSET

NONSENSE_COST = math.log(100)
"""One input in a hundred is taken to have wrong units or ids throughout."""


def is_nonsense(system: Linearised) -> bool:
    """Whether the ranges are likelier to be wrong altogether than to have this solution."""
    problem = system.at.problem
    if not problem.site.kind.is_sharp:
        return False
    anywhere = problem.dim * np.count_nonzero(~problem.is_anchor) * math.log(problem.reach)
    stated = problem.roughness * problem.site.sigma * problem.site.sigma_given
    anyhow = np.log(np.maximum(problem.reach / 2, 5 * stated)) + 0.5
    # With few links, some fault of some size explains anything. So its size counts once more.
    excused = np.mean(system.at.bias**2) / (LARGEST_OFFSET * problem.reach) ** 2 / 2
    return bool(overall_cost(system) + anywhere + excused > NONSENSE_COST + anyhow.sum())


def find_doubts(
    answer: Answer, telling: Bools, wide: Bools, rng: np.random.Generator
) -> list[Doubt | None]:
    """By node, what speaks against calling it located. `telling` links are no gross outliers."""
    best, problem, site = answer.best, answer.best.problem, answer.best.problem.site
    doubts = np.full(len(problem), None)
    doubts[answer.unsure] = Doubt.LOOSE if answer.finished else Doubt.UNFINISHED
    # An area or a radio range can rule out what the links allow, and only the rivals show that.
    if not (site.area_given or site.radio_range):
        doubts[unfixed(best, telling, rng) & ~doubts.astype(bool)] = Doubt.LOOSE
    senseless = site.kind.is_sharp and best.model.noise.sigma > WORST_SIGMA * problem.reach
    doubts[wide] = Doubt.MISFIT if senseless and not site.sigma_given else Doubt.LOOSE
    doubts[_misfit(best, telling)] = Doubt.MISFIT
    return list(doubts)


def _misfit(best: Solution, telling: Bools) -> Bools:
    """By node: whether the links that fit may well do so by chance."""
    problem, noise, dim = best.problem, best.model.noise, best.problem.dim
    degree, kept, exact = (
        problem.graph.degree,
        problem.by_node(telling),
        problem.by_node(best.trusted),
    )
    cost = problem.by_node(noise.weigh(best.errors)[0])
    roughness = problem.by_node(np.log(best.model.roughness))
    # Once a link is thrown out, it takes a spare one to show that the right one went.
    unconfirmed = (kept < degree) & (kept <= dim)
    # Among many ranges that are nonsense, as from a radio with another's id, a few always meet.
    # Against that stand the site's own outliers, or else an obstacle round this node.
    sharpness = np.maximum(math.log(problem.reach / noise.sigma / 2) - roughness / degree, 0.0)
    share = np.clip(exact / degree, 1e-9, 1 - 1e-9)
    obstructed = exact * (sharpness + np.log(share)) + (degree - exact) * np.log1p(-share)
    ordinary = degree * (math.log(problem.reach / 2) + 0.5) - cost - roughness + NONSENSE_COST
    odds = np.maximum(obstructed, ordinary) - dim * (sharpness + math.log(2))
    by_chance = (kept < degree) & (2 * exact <= degree + 1) & (odds < NONSENSE_COST)
    return np.asarray(unconfirmed | by_chance)
