"""The changes to a model that are worth a fit: a fault more, or one less."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boxloc_core.hybrid.fitting import delays, effects, radio_noise, survey, walls
from boxloc_core.hybrid.fitting.least_squares import Linearised
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.problem import Work
from boxloc_core.hybrid.fitting.residuals import robust_sigma
from boxloc_core.hybrid.fitting.swaps import likely_swaps
from boxloc_core.model.noise import SLIGHT, USUAL_SHARES, Noise, weigh_growths
from boxloc_core.model.radio_errors import FAULT_COST

NEARLY_NEEDLESS = 8.0
"""An effect that seems to gain less is tried without: a larger sigma may then do as well."""
HIDDEN_BY_TAILS = 3.0
"""Slight outliers may be standing in for a fault, which then seems this much less likely."""


class Option(NamedTuple):
    name: str
    promise: float
    """Roughly what it would gain."""
    start: Solution


def options(system: Linearised) -> Work[list[Option]]:
    """The most promising first."""
    at, model = system.at, system.at.model
    found = list(_simpler(system))
    bar = -HIDDEN_BY_TAILS * (model.noise.shares[SLIGHT].sum() > USUAL_SHARES[SLIGHT].sum())
    for name in effects.missing(model):
        hint = effects.hint(system, name)
        yield hint.effort
        if hint.log_odds > bar:
            found.append(Option(name, hint.log_odds, effects.added(at, name, hint.design)))
    if at.problem.site.kind.is_sharp:
        found += [*_one_more_wall(system), *_growing_noise(system)]
        found += [Option("rough survey", gain, start) for gain, start in survey.roughly(system)]
        yield 2 * system.effort + 20 * len(at.errors)
    fits_delays = "delays" in at.problem.site.fitted_errors
    if fits_delays and "delays" not in model.faults:
        odds = delays.log_odds(system)
        # Unseen, they would be taken for odd radios and walls, one by one. So they go first.
        if odds > NEARLY_NEEDLESS or len(delays.odd_ones(model)) > 1:
            odds = math.inf
        if odds > bar:
            found.append(Option("delays", odds, delays.for_all(at)))
    found += [Option(f"free {node}", gain, start) for node, gain, start in survey.releases(system)]
    found = [option._replace(start=_open_minded(option.start)) for option in found]
    odd = delays.odd_radios(system) if fits_delays else ()
    found += [Option(f"radio {node}", gain, start) for node, gain, start in odd]
    if model.radio_noise is None:
        uneven, gain = radio_noise.learnt(system, model)
        if gain > 0:
            found.append(Option("noisy radios", gain, at.under(uneven)))
    # All are tried, since in a rectangle two different swaps fit equally well.
    found += [
        Option(f"swap {pair}", math.inf, start) for pair, start in (yield from likely_swaps(at))
    ]
    return sorted(found, key=lambda option: -option.promise)


def _one_more_wall(system: Linearised) -> Iterator[Option]:
    at, (gain, column) = system.at, walls.likeliest(system)
    cost = walls.search_cost(at.problem) + FAULT_COST * (not at.model.has_walls)
    if gain > cost - 1:
        name = f"wall {zlib.crc32((column > 0).tobytes()):x}"
        yield Option(name, gain - cost, effects.added(at, name, column, cost))


def _simpler(system: Linearised) -> Iterator[Option]:
    """Without a fault that may no longer be needed."""
    at, model = system.at, system.at.model
    values = effects.values(at)
    needless, first = [], 0
    for name, value in values.items():
        own = slice(first, first := first + len(value))
        covariance = system.effect_covariance[own, own]
        # The odds for an effect are the prior's density at zero over the posterior's (Dickey).
        gain = value @ np.linalg.solve(covariance, value) + np.linalg.slogdet(covariance)[1]
        if gain / 2 < model.faults[name] + NEARLY_NEEDLESS:
            needless.append((gain, name))
    for gain, name in sorted(needless)[:2]:
        fewer = replace(
            model,
            effects={kind: model.effects[kind] for kind in values if kind != name},
            faults={kind: cost for kind, cost in model.faults.items() if kind != name},
        )
        rest = np.concatenate([[], *(values[kind] for kind in fewer.effects)])
        start = Solution(fewer, at.positions, at.delays, rest)
        yield Option(f"no {name}", model.faults[name] - gain / 2, start)
    for node in np.flatnonzero(at.problem.is_anchor & ~model.held).tolist():
        held_at, positions = model.held_at.copy(), at.positions.copy()
        held_at[node] = positions[node] = at.problem.survey[node]
        yield Option(f"hold {node}", 0.0, at.moved_to(positions, survey.surveyed(model, held_at)))


def _growing_noise(system: Linearised) -> Iterator[Option]:
    """Sigma in proportion to a constant and the link's length, if the residuals say so."""
    at, model = system.at, system.at.model
    if "growing noise" in model.faults:
        return
    freedom = (1 - system.leverage) * at.trusted
    squared = at.errors**2 * at.trusted
    factors, costs = weigh_growths(at.length / np.median(at.length), squared, freedom)
    cost = FAULT_COST + 1
    if costs.min() + cost < costs[0]:
        faults = model.faults | {"growing noise": cost}
        grown = replace(model, noise_growth=factors[costs.argmin()], faults=faults)
        yield Option("growing noise", costs[0] - costs.min() - cost, at.under(grown))


def _open_minded(start: Solution) -> Solution:
    """With the usual tails, and a core wide enough to hold the slight errors."""
    noise = start.model.noise
    sigma = max(noise.sigma * (1 + 2 * math.fsum(noise.shares[SLIGHT])), robust_sigma(start))
    return start.under(replace(start.model, noise=Noise(sigma, noise.reach)))
