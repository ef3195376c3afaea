"""Which nodes the links could not fix even if they were exact.

Links that are more than enough can carry a stress: tensions that balance at every node. Any other
layout with the same lengths balances the same tensions (Connelly 2005). So a node is fixed if and
only if no motion in the kernel of the stress matrix moves it (Gortler, Healy and Thurston 2010).
"""

from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Bools
from boxloc_core.hybrid.fitting.banded import Banded
from boxloc_core.hybrid.fitting.least_squares import Linearised
from boxloc_core.hybrid.fitting.model import Model, Solution

NEGLIGIBLE = 1e-6
"""Of a typical stress; far above rounding, and far below what a true one has."""


def unfixed(at: Solution, telling: Bools, rng: np.random.Generator) -> Bools:
    """By node, going by the links that are `telling`."""
    problem, held = at.problem, at.model.held
    exact = replace(at.model.noise, sigma=problem.reach * 1e-4)
    firm = replace(problem, survey_sigma=np.zeros(len(problem)), roughness=np.ones(len(problem.a)))
    firm = replace(firm, site=replace(firm.site, area_given=False, log_sigma=None))
    plain = Solution(Model(firm, exact, at.model.held_at), at.positions)
    system = Linearised(plain, weights=telling / exact.sigma**2)
    left = rng.standard_normal((len(problem.a), 2))
    for _ in range(3):  # Each pass takes out what rounding left of the last.
        left = system.respond(left)[1]
    stresses = (
        left * (telling * problem.reach / np.maximum(at.length, problem.reach / 1e3))[:, None]
    )
    loose = np.ones(len(problem), dtype=bool)
    for stress in stresses.T:  # A second guards against one that is near singular by chance.
        own = np.bincount(problem.a, stress, len(problem)) + np.bincount(
            problem.b, stress, len(problem)
        )
        own += np.where(held, 1 / NEGLIGIBLE**2, NEGLIGIBLE)
        matrix = Banded(
            problem.layout(1), own.astype(np.float64)[:, None, None], -stress[:, None, None]
        )
        motion = rng.standard_normal((len(problem), 1, 4))
        for _ in range(2):
            motion = matrix.solve(motion * NEGLIGIBLE)
        loose &= np.abs(motion).max(axis=(1, 2)) > 1e-3
    return loose
