"""Fitting a solution again after some of its nodes have been moved."""

from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.hybrid.fitting.least_squares import descend
from boxloc_core.hybrid.fitting.model import Model, Solution
from boxloc_core.hybrid.fitting.problem import Problem, Work

HOPS_THAT_GIVE = 2
"""Nodes farther than this from the moved ones hardly feel them, and are held still."""


def refit(start: Solution, moved: Ints, useless_above: float) -> Work[Solution]:
    problem, model = start.problem, start.model
    free = np.isin(np.arange(len(problem)), moved)
    for _ in range(HOPS_THAT_GIVE):
        free[problem.graph.around(np.flatnonzero(free))] = True
        free &= ~model.held
    # A part takes the shared effects as known, so the other links must be enough to tell them.
    share = (free[problem.a] | free[problem.b]).mean()
    if not 0 < share < (0.25 if model.faults else 0.6):
        return (yield from descend(start, useless_above=useless_above))
    part, nodes = _part(start, free)
    yield 1500
    fitted = yield from descend(part, useless_above=useless_above - start.cost + part.cost)
    positions, delays, own = start.positions.copy(), start.delays.copy(), free[nodes]
    positions[free], delays[free] = fitted.positions[own], fitted.delays[own]
    whole = Solution(model, positions, delays, start.effects)
    whole.converged = fitted.converged
    return whole


def bend(start: Solution, links: Bools) -> Work[Solution]:
    """Let everything give way until these links fit again, before any is taken for an outlier."""
    model, solution = start.model, start
    sigma = float(np.abs(start.errors[links]).max(initial=0.0)) / 3
    # Links that were outliers before must not bend it out of shape meanwhile.
    held = replace(start.with_known_bias().model, used=links | start.trusted)
    while sigma > model.noise.sigma:
        wide = replace(held, noise=replace(model.noise, sigma=sigma))
        solution = yield from descend(Solution(wide, solution.positions), steps=6)
        sigma = min(sigma / 4, float(np.abs(solution.errors[links]).max()) / 3)
    return start.moved_to(solution.positions)


def _part(whole: Solution, free: Bools) -> tuple[Solution, Ints]:
    """The free nodes' links, with their far ends as anchors and the shared effects as known."""
    problem, model = whole.problem, whole.model
    links = np.flatnonzero(free[problem.a] | free[problem.b])
    nodes, ends = np.unique([problem.a[links], problem.b[links]], return_inverse=True)
    (a, b), own, positions = ends.reshape(2, -1), free[nodes], whole.positions[nodes]
    held_at: Floats = np.where(own[:, None], np.nan, positions)
    part = Problem(
        site=problem.site,
        survey=held_at,
        survey_sigma=np.zeros(len(nodes)),
        guess=positions,
        all_links_known=own,
        a=a,
        b=b,
        distance=problem.distance[links],
        roughness=model.roughness[links],
        rise=problem.rise[links],
        reach=problem.reach,
    )
    delays = whole.delays[nodes] * own
    spread = model.delay_sigma
    smaller = replace(
        Model(part, model.noise, held_at),
        delay_sigma=None if spread is None else spread[nodes] * np.where(own, 1.0, 1e-3),
        known_bias=whole.bias[links] - (delays[a] + delays[b]) * part.delay_lever,
    )
    return Solution(smaller, positions, delays), nodes
