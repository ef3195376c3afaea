"""The model's parameters from a fit's residuals: the noise, the agility and the radios' errors.

An update sets a variance to the squares that are left, over the freedom that is left (MacKay 1992).
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d

from boxloc.smoothing.fit import MOTION, RANGES, Parameters, PathFit
from boxloc.smoothing.lasting_errors import lasting_share, overcount
from boxloc.smoothing.least_squares import Optimum
from boxloc.smoothing.problem import LogProblem
from boxloc.smoothing.unknowns import Unknowns
from boxloc_core.arrays import Floats
from boxloc_core.model import radio_errors
from boxloc_core.model.noise import GROWTHS, SHARES_WORTH, USUAL_SHARES, Noise, weigh_growths

FIRST_AGILITY = 0.5
"""In m²/s³: a walker's."""
AGILITY_WORTH = 0.1
"""In degrees of freedom: what that is worth against a node's own log."""
MANOEUVRE_S = 1.5
MANOEUVRE_WORTH = 1.0
"""Agility is learnt over about so many seconds, against what the node's own mean is worth."""
LINK_WORTH = 5.0
"""In independent looks: what the site's noise level is worth against a link's own."""


def first_parameters(problem: LogProblem, sigma: float, speed: float = 0.0) -> Parameters:
    """They err on the loose side, since a path that is too stiff passes for noise."""
    loose = max(FIRST_AGILITY, speed**2 / MANOEUVRE_S)
    agility = np.full((len(problem.unknowns.intervals), problem.dim), loose)
    sigmas = {name: radio_errors.wide(name, sigma, problem.reach) for name in problem.radio_entries}
    sigmas["delays"] = sigma / 2
    noise, roughness = Noise(sigma, problem.reach), problem.point_roughness
    return Parameters(noise, roughness, agility, sigmas, 1.0, overcount(problem, 1.0))


def robust_sigma(fit: PathFit) -> float:
    """From the median error, before the fit has absorbed about a third of it."""
    return max(1.8 * float(np.median(np.abs(fit.errors))), fit.problem.least_sigma)


def learnt(fit: PathFit) -> PathFit:
    noise, roughness = _noise(fit)
    lasting = lasting_share(fit) * fit.slack**2
    return fit.with_parameters(
        noise=noise,
        roughness=roughness,
        agility=learnt_agility(
            fit.optimum, fit.problem.unknowns, fit.parameters.agility, fit.problem.habit
        ),
        radio_sigmas=_radio_sigmas(fit),
        shrinking=fit.optimum.pull_on_border(MOTION),
        lasting=lasting,
        overcount=overcount(fit.problem, lasting),
        is_rough=False,
    )


def _noise(fit: PathFit) -> tuple[Noise, Floats]:
    """A point is judged by what all the others predict for it, since its residual flatters it."""
    problem, noise, roughness = fit.problem, fit.parameters.noise, fit.parameters.roughness
    part, leverage = fit.optimum.parts[RANGES], fit.optimum.leverage(RANGES)
    odds, freedom = leverage / (1 - leverage), 1 - leverage
    unaided = noise.within_reach(fit.errors) + part.fitted / roughness * odds
    chances = noise.memberships(unaided, odds / (part.weights * roughness**2))
    counts = chances @ freedom + SHARES_WORTH * USUAL_SHARES
    link, own = problem.points.link, roughness / problem.point_roughness
    squared, spared = chances[0] * (fit.errors * own) ** 2, chances[0] * freedom
    growth = _growth(fit, squared, spared)
    squares, spare = np.bincount(link, squared / growth**2), np.bincount(link, spared)
    # One more point's worth keeps a short log from fitting exactly, and from calling that no noise.
    first = problem.stated_sigma or 0.01 * problem.reach
    variance = (squares.sum() + first**2) / (spare.sum() + 1)
    worth = LINK_WORTH * fit.parameters.overcount
    by_link = np.sqrt((squares / variance + worth) / (spare + worth))
    sigma = max(math.sqrt(variance), problem.least_sigma)
    noise = replace(noise, sigma=sigma, shares=counts / counts.sum())
    return noise, problem.point_roughness * np.maximum(
        growth * by_link[link], problem.least_sigma / sigma
    )


def _growth(fit: PathFit, squares: Floats, freedom: Floats) -> Floats:
    """A factor on each point's sigma, where long links are noisier than short ones."""
    length = fit.points.kind.lengthened(
        fit.points.value, -fit.optimum.parts[RANGES].residuals, fit.problem.reach
    )
    factors, costs = weigh_growths(np.abs(length) / fit.problem.reach, squares, freedom)
    costs = costs / fit.parameters.overcount + radio_errors.FAULT_COST * (GROWTHS > 0)
    return np.asarray(factors[costs.argmin()])


def learnt_agility(optimum: Optimum, unknowns: Unknowns, agility: Floats, habit: Floats) -> Floats:
    """For each node and moment. The height and the heading have their own."""
    shape = (*agility.shape, 2)
    squares = (optimum.parts[MOTION].residuals.reshape(shape) ** 2).sum(axis=2) * agility
    freedom = (1 - optimum.leverage(MOTION)).reshape(shape).sum(axis=2)
    found = np.empty_like(agility)
    ends = np.searchsorted(unknowns.node[unknowns.intervals], np.arange(len(unknowns.moves) + 1))
    for node, axes in product(
        unknowns.times, (slice(2), slice(2, 3), slice(3, 4))[: unknowns.dim - 1]
    ):
        own = slice(ends[node], ends[node + 1])
        sums = np.array([squares[own, axes].sum(axis=1), freedom[own, axes].sum(axis=1)])
        mean = (sums[0].sum() + AGILITY_WORTH * FIRST_AGILITY) / (sums[1].sum() + AGILITY_WORTH)
        steps = np.diff(unknowns.times[node])
        width = MANOEUVRE_S / steps.mean().clip(max=2 * np.median(steps))
        near = gaussian_filter1d(sums, width, mode="constant") * width * math.sqrt(2 * math.pi)
        local = (near[0] + MANOEUVRE_WORTH * mean) / (near[1] + MANOEUVRE_WORTH)
        # What it did on either side says little of what a node did in a gap.
        is_gap, is_silent = steps > MANOEUVRE_S, steps > MANOEUVRE_S + 2 * habit[node]
        least = np.maximum(mean * is_gap, FIRST_AGILITY * is_silent)
        found[own, axes] = np.maximum(local, least)[:, None]
    return found


def _radio_sigmas(fit: PathFit) -> dict[str, float]:
    """The root of each one's mean variance, over the ladders weighed by their evidence."""
    problem, parameters, sigmas = fit.problem, fit.parameters, dict(fit.parameters.radio_sigmas)
    covariance = fit.optimum.equations.border_covariance * parameters.overcount
    for name, entries in problem.radio_entries.items():
        own = problem.columns[entries] - problem.banded
        sigmas[name] = radio_errors.likely_size(
            radio_errors.ladder(name, parameters.noise.sigma, problem.reach),
            sigmas[name],
            fit.state[entries],
            covariance[np.ix_(own, own)],
        )
    return sigmas
