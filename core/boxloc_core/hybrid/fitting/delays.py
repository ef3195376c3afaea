"""Each radio's own delay. Most radios are alike, to a spread that is learnt, and a few are odd."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.hybrid.fitting.least_squares import Linearised
from boxloc_core.hybrid.fitting.model import Model, Solution
from boxloc_core.model.radio_errors import FAULT_COST, ODD_SHARE, ODD_SIGMAS, SPREADS

SPREAD_COST = math.log(10)
"""For the choice among the ten octaves of spreads, of which about one fits."""
MOST_SUSPECTS = 3
"""At a time. The worst may only be the neighbour of an odd one."""


def log_odds(system: Linearised) -> float:
    """Roughly, for the radios having delays of their own."""
    return float(np.logaddexp.reduce(_weighed(system)[1]))


def unseen_variance(system: Linearised) -> float:
    """Of the delays that a model without any may have missed."""
    if "delays" not in system.at.problem.site.fitted_errors:
        return 0.0
    variances, odds = _weighed(system)
    return float(variances @ np.exp(odds - np.logaddexp.reduce([0.0, *odds])))


def _weighed(system: Linearised) -> tuple[Floats, Floats]:
    """Variances, and the log odds for each: do a radio's links lean one way more than by chance?"""
    at, problem = system.at, system.at.problem
    lever = problem.delay_lever / at.model.roughness
    pull = problem.by_node(system.weights * at.residuals * lever)
    information = problem.by_node(system.weights * (1 - system.leverage) * lever**2)
    # Any larger, and they would have made sigma larger too.
    variances = (at.model.noise.sigma * 2.0 ** np.arange(-2, 1.5, 0.5)[:, None]) ** 2
    growth = 1 + variances * information
    gains = (pull**2 * variances / growth - np.log(growth)).sum(axis=1) / 2
    # Radios whose common delay was not calibrated were not calibrated one by one either.
    prior = FAULT_COST if "offset" in at.model.effects else -FAULT_COST
    return variances[:, 0], gains + prior - math.log(len(variances))


def for_all(at: Solution) -> Solution:
    """A start from which the spread can be learnt."""
    spread = np.full(len(at.problem), at.model.noise.sigma)
    if at.model.delay_sigma is not None:
        spread = np.maximum(spread, at.model.delay_sigma)
    faults = at.model.faults | {"delays": FAULT_COST + SPREAD_COST}
    return at.under(replace(at.model, delay_sigma=spread, faults=faults))


def learnt(system: Linearised) -> Model:
    """The model with the likeliest spread, and with each radio taken as ordinary or odd."""
    at, model = system.at, system.at.model
    assert model.delay_sigma is not None
    prior, sigma = model.delay_sigma**2, model.noise.sigma
    known = np.clip(1 - system.covariance[:, -1, -1] / prior, 1e-6, 1 - 1e-9)
    # Each radio's delay as the links alone would have it, and that estimate's variance.
    alone, doubt = at.delays / known, prior * (1 - known) / known
    spreads = SPREADS[at.problem.site.kind.widest_delays >= SPREADS]
    usual = (sigma * spreads[: None if "delays" in model.faults else 1, None]) ** 2
    variance = np.array([usual, usual + (ODD_SIGMAS * sigma) ** 2])
    logs = -(alone**2 / (variance + doubt) + np.log(variance + doubt)) / 2
    logs += np.log([1 - ODD_SHARE, ODD_SHARE])[:, None, None]
    best = int(np.logaddexp(*logs).sum(axis=1).argmax())
    odd = logs[1, best] > logs[0, best]
    return _with_odd(model, np.sqrt(np.where(odd, *variance[::-1, best])))


def odd_radios(system: Linearised) -> Iterator[tuple[int, float, Solution]]:
    """Each radio whose links a delay would mend, roughly what that would gain, and a start."""
    at, problem, noise = system.at, system.at.problem, system.at.model.noise
    _, links, used = problem.neighbours
    misfit = (noise.rough_cost(at.errors)[links] * used).sum(axis=1)
    suspicion = (misfit - used.sum(axis=1) / 2) / np.sqrt(used.sum(axis=1))
    suspicion[used.sum(axis=1) <= problem.dim * ~at.model.held + 1] = 0.0
    for node in np.argsort(-suspicion, kind="stable")[:MOST_SUSPECTS].tolist():
        if suspicion[node] < 2:  # Chance alone gives a standard deviation of 0.7.
            return
        place, delay, errors = _fitted_alone(at, node)
        gain = misfit[node] - noise.rough_cost(errors).sum() + math.log(ODD_SHARE)
        if gain <= 0:
            continue
        positions, delays = at.positions.copy(), at.delays.copy()
        positions[node], delays[node] = place, delays[node] + delay
        spread = at.model.delay_sigma
        spread = (
            np.full(len(problem), noise.sigma * SPREADS[0]) if spread is None else spread.copy()
        )
        spread[node] = ODD_SIGMAS * noise.sigma
        yield node, gain, Solution(_with_odd(at.model, spread), positions, delays, at.effects)


def odd_ones(model: Model) -> Ints:
    spread = np.zeros(1) if model.delay_sigma is None else model.delay_sigma
    return np.flatnonzero(spread > spread.min())


def _with_odd(model: Model, spread: Floats) -> Model:
    cost = -math.log(ODD_SHARE) * np.count_nonzero(spread > spread.min())
    return replace(model, delay_sigma=spread, faults=model.faults | {"odd radios": float(cost)})


def _fitted_alone(at: Solution, node: int) -> tuple[Floats, float, Floats]:
    """Its place, its further delay and its links' errors, by least absolute deviations."""
    problem = at.problem
    others, links = (table[node, problem.neighbours[2][node]] for table in problem.neighbours[:2])
    target = at.length[links] + at.errors[links] * at.model.roughness[links]
    place, delay, weights = at.positions[node], 0.0, np.ones(len(links))
    for _ in range(12):
        gap = place - at.positions[others]
        length = np.sqrt(np.square(gap).sum(axis=1) + problem.rise[links] ** 2) + 1e-12
        errors = (target - length - delay * problem.delay_lever[links]) / at.model.roughness[links]
        along = gap / length[:, None] * (not at.model.held[node])
        slopes = np.column_stack([along, problem.delay_lever[links]])
        slopes *= (weights / at.model.roughness[links])[:, None]
        step = np.linalg.lstsq(slopes, errors * weights, rcond=0.03)[0]
        place, delay = place + step[:-1], delay + step[-1]
        weights = (1 + (errors / at.model.noise.sigma) ** 2) ** -0.25
    return place, delay, errors
