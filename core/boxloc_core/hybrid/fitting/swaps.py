"""Two swapped anchors, among sensors that range mostly to anchors.

Elsewhere the sensors' own shape shows a swap (`survey.poses`). Here they have none, so each pair
of anchors is tried in each other's place, and every sensor is placed again.
"""

from itertools import combinations

import numpy as np

from boxloc_core.hybrid.fitting import survey
from boxloc_core.hybrid.fitting.model import Model, Solution
from boxloc_core.hybrid.fitting.problem import Work
from boxloc_core.hybrid.fitting.residuals import usual_sigma
from boxloc_core.hybrid.fitting.trilateration import PlacedLinks
from boxloc_core.model.noise import Noise


def likely_swaps(at: Solution) -> Work[list[tuple[tuple[int, int], Solution]]]:
    """Each pair whose swap would make the ranges fit better, and a start without other faults."""
    problem = at.problem
    to_anchors = problem.is_anchor[problem.a] | problem.is_anchor[problem.b]
    if (
        to_anchors.mean() < 0.5
        or not survey.may_be_wrong(problem)
        or not problem.site.kind.is_sharp
    ):
        return []
    noise = Noise(min(at.model.noise.sigma, usual_sigma(problem)), problem.reach)
    plain = Model(problem, noise, problem.survey)
    unplaced = Solution(plain, np.where(problem.is_anchor[:, None], problem.survey, at.positions))
    costs = noise.rough_cost(unplaced.errors)
    if costs.sum() - len(costs) / 2 < survey.MISTAKE_COST or problem.is_anchor.all():
        return []
    blame = problem.by_node(costs) / problem.graph.degree
    anchors = np.flatnonzero(problem.is_anchor)
    suspects = anchors[np.argsort(-blame[anchors])[: survey.MOST_SUSPECTS]].tolist()
    bar, found = (yield from _placed(unplaced, plain)).cost, []
    for pair in combinations(sorted(suspects), 2):
        model = survey.surveyed(plain, survey.swapped(problem.survey, *pair))
        start = yield from _placed(unplaced, model)
        if start.cost - model.survey_cost < bar:
            found.append((pair, start))
    return sorted(found, key=lambda one: one[1].cost)[: survey.POSES]


def _placed(at: Solution, model: Model) -> Work[Solution]:
    """Each sensor that hears enough anchors, at the place that they give it."""
    problem, positions = at.problem, np.where(model.held[:, None], model.held_at, at.positions)
    nodes = np.flatnonzero(~model.held)
    spokes = PlacedLinks(Solution(model, positions), nodes, model.held, np.random.default_rng(0))
    enough = spokes.count > problem.dim
    positions[nodes[enough]] = spokes.best_places()[0][enough, 0]
    yield spokes.effort
    return Solution(model, positions)
