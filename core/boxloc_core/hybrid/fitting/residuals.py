"""What the residuals say of each link, and of the noise.

A link is judged by what all other links predict for it. Its own residual would flatter it, and the
more so the more the solution depends on it.
"""

import math
from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.fitting.least_squares import Linearised
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.problem import Problem
from boxloc_core.model.noise import SHARES_WORTH, USUAL_SHARES, Noise

USUAL_SIGMA, SIGMA_LOG_SPREAD = 0.01, 1.1
"""An unstated sigma is about 1 % of a typical link, and within 10 times that either way."""
STATED_LOG_ODDS = 4.0
"""A stated sigma holds until a larger one is e^4 times likelier, which chance brings about on one
site in 400."""
ROUNDS = 6
"""Of expectation maximisation, between two fits."""


def memberships(system: Linearised) -> Floats:
    """Shape (components, links): the chance that each link is of each of the noise's."""
    return system.at.model.noise.memberships(*_unaided(system))


def honest_weights(system: Linearised) -> Floats:
    """What each link is worth, given that it may be an outlier (as in expectation propagation)."""
    noise, (errors, doubt) = system.at.model.noise, _unaided(system)
    chances, precision = noise.memberships(errors, doubt), 1 / (noise.variances[:, None] + doubt)
    slopes = (errors - noise.means[:, None]) * precision
    curvature = (chances * (precision - (slopes - (chances * slopes).sum(axis=0)) ** 2)).sum(axis=0)
    weights = curvature / np.maximum(1 - curvature * doubt, 1e-12)
    return np.asarray(np.maximum(weights, 0.01 / noise.variances.max()))


def learnt_noise(system: Linearised) -> Noise:
    noise = last = system.at.model.noise
    errors, doubt = _unaided(system)
    freedom = 1 / (1 + doubt / noise.sigma**2)
    for _ in range(ROUNDS):
        chances = noise.memberships(errors, doubt * (noise.sigma / last.sigma) ** 2)
        # A link that nothing checks tells nothing of the shares.
        counts = chances @ (1 - system.leverage) + SHARES_WORTH * USUAL_SHARES
        squares = float(chances[0] @ (errors * freedom) ** 2)
        sigma = _likely_sigma(system.at.problem, squares, float(chances[0] @ freedom))
        noise = replace(noise, sigma=sigma, shares=counts / counts.sum())
    return noise


def seen_noise(system: Linearised) -> Noise:
    """With only the outliers that the site has shown: the prior's links count as clean ones."""
    counts = memberships(system) @ (1 - system.leverage)
    counts[0] += SHARES_WORTH
    return replace(system.at.model.noise, shares=counts / counts.sum())


def _unaided(system: Linearised) -> tuple[Floats, Floats]:
    """Each link's error in a fit without it, and the variance of that fit's prediction."""
    at, odds = system.at, system.leverage / (1 - system.leverage)
    return at.model.noise.within_reach(at.errors) + at.residuals * odds, odds / system.weights


def noise_cost(problem: Problem, noise: Noise) -> float:
    """How unlikely such noise is, before any evidence."""
    usual = usual_sigma(problem)
    shares = -SHARES_WORTH * USUAL_SHARES @ np.log(noise.shares / USUAL_SHARES)
    return float(shares + (math.log(noise.sigma / usual) / SIGMA_LOG_SPREAD) ** 2 / 2)


def robust_sigma(at: Solution) -> float:
    """From the median error, which is 0.67 sigma before the fit absorbs its share."""
    problem = at.problem
    spare = max(1 - problem.dim * (~at.model.held).sum() / len(problem.a), 0.1)
    return float(np.median(np.abs(at.errors)) / 0.6745 / spare**0.5)


def usual_sigma(problem: Problem) -> float:
    return problem.site.sigma if problem.site.sigma_given else USUAL_SIGMA * problem.reach


def _likely_sigma(problem: Problem, squares: float, freedom: float) -> float:
    """The root of the posterior's mean variance, which errs high where few links tell."""
    usual = usual_sigma(problem)
    if problem.site.sigma_given:
        ratio = squares / usual**2 / max(freedom, 1e-9)
        if ratio <= 1 or freedom * (ratio - 1 - math.log(ratio)) / 2 < STATED_LOG_ODDS:
            return usual
    # Ranges come with three or four digits, so a smaller sigma would only be their rounding.
    squares += freedom * (1e-4 * problem.reach) ** 2 * (not problem.site.sigma_given)
    centre = math.log((squares + usual**2 * 1e-6) / (freedom + 1e-6)) / 2
    logs = centre + np.linspace(-8, 8, 81) / math.sqrt(1 + freedom / 4)
    costs = freedom * logs + squares * np.exp(-2 * logs) / 2
    costs += ((logs - math.log(usual)) / SIGMA_LOG_SPREAD) ** 2 / 2
    chances = np.exp(costs.min() - costs)
    return math.sqrt(chances @ np.exp(2 * logs) / chances.sum())
