"""Some radios, or all in some part of a site, may be noisier than the rest.

Each radio is at one of a few levels, and a link's variance is the mean of its two ends'. The levels
are inferred together (mean field), since a bad link could be either end's fault.
"""

from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.fitting.least_squares import Linearised
from boxloc_core.hybrid.fitting.model import Model
from boxloc_core.model.radio_errors import FAULT_COST

LEVELS = 4.0 ** np.arange(4)
"""Variances, as multiples of the quiet radios'. A still noisier radio's links are outliers."""
USUAL_SHARES = np.array([4.0, 0.5, 0.3, 0.2])
"""Of the levels, in radios' worth: most radios are quiet."""
SWEEPS = 5
"""Each closes half the gap, so these leave 3 % of it."""


def learnt(system: Linearised, model: Model) -> tuple[Model, float]:
    """`model` with each radio's likely level, and what that gains over radios that are alike."""
    at, problem, noise = system.at, system.at.problem, model.noise
    own, other = np.concatenate([problem.a, problem.b]), np.concatenate([problem.b, problem.a])
    # Scaled so that each has its link's whole variance, whatever share the fit has absorbed.
    plain = at.errors * at.model.radio_factor / np.sqrt(np.maximum(1 - system.leverage, 0.1))
    squared = np.tile(noise.within_reach(plain) / noise.sigma, 2) ** 2
    short, long = np.exp(-noise.outlier_costs)
    outlier = np.where(np.tile(plain, 2) > 0, long, short)

    def costs(variance: Floats) -> Floats:
        core = np.exp(-np.minimum(squared / variance / 2, 50.0)) / np.sqrt(variance)
        return np.asarray(-np.log(core + outlier))

    shares = USUAL_SHARES / USUAL_SHARES.sum()
    levels = np.ones(len(problem)) if model.radio_noise is None else model.radio_noise
    for _ in range(SWEEPS):
        each = costs((LEVELS[:, None] + levels[other]) / 2)
        logs = np.log(shares)[:, None] - [np.bincount(own, row, len(problem)) for row in each]
        chances = np.exp(logs - np.logaddexp.reduce(logs))
        # Half a step, or both ends of a bad link would take the blame, and then both drop it.
        levels = np.sqrt(levels * (LEVELS @ chances))
        shares = (chances.sum(axis=1) + USUAL_SHARES) / (len(problem) + USUAL_SHARES.sum())
    at_the_means = costs((levels[own] + levels[other]) / 2).sum()
    # The fit uses each radio's mean level. What that flatters it by is charged for with the prior.
    cost = 2 * FAULT_COST + float(-np.logaddexp.reduce(logs).sum() - at_the_means)
    cost = max(
        cost, 2 * FAULT_COST + float((chances * np.log(chances / shares[:, None] + 1e-300)).sum())
    )
    gain = (costs(np.ones(1)).sum() - at_the_means) / 2 - cost
    return replace(model, radio_noise=levels, faults=model.faults | {"noisy radios": cost}), gain
