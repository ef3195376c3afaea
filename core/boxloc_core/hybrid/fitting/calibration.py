"""Which faults a site has. Each is fitted, and kept if it makes the ranges likelier."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from boxloc_core.hybrid.fitting import delays, radio_noise, survey
from boxloc_core.hybrid.fitting.least_squares import Linearised, descend
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.options import options
from boxloc_core.hybrid.fitting.problem import Budget, Work
from boxloc_core.hybrid.fitting.residuals import learnt_noise, noise_cost

LEAST_GAIN = 0.3
"""Costs are only known to about this, since the noise is learnt to a tolerance."""
DECISIVE = 30.0
"""A change that gains so much, and more than the next one promises, is taken at once."""
HOPELESS = 4.0
"""One that loses so much is not tried again."""
STEADY = 0.03
"""The noise has been learnt once sigma and the core's share change by less than this."""
MOST_CHANGES = 12
"""Enough for every kind of fault at once, and a few walls."""


class Fitted(NamedTuple):
    solution: Solution
    cost: float
    """Its `overall_cost`."""


def settle(solution: Solution, rounds: int = 4) -> Work[Linearised]:
    """Fit the positions and the noise in turn, until neither changes."""
    for _ in range(rounds):
        solution = yield from descend(solution, steps=10)
        system, last = Linearised(solution), solution.model
        model = last if last.delay_sigma is None else delays.learnt(system)
        if model.radio_noise is not None:
            model = radio_noise.learnt(system, model)[0]
        noise = learnt_noise(system)
        model = survey.surveyed(replace(model, noise=noise), model.held_at)
        solution = solution.under(model)
        yield 4 * system.effort
        change = (
            abs(noise.sigma / last.noise.sigma - 1),
            abs(noise.shares[0] - last.noise.shares[0]),
        )
        if max(change) < STEADY:
            break
    return Linearised((yield from descend(solution)))


def overall_cost(system: Linearised) -> float:
    """By which solutions with different noise and faults are compared."""
    return system.marginal_cost + noise_cost(system.at.problem, system.at.model.noise)


def calibrate(system: Linearised, budget: Budget) -> Work[list[Fitted]]:
    """Change one fault at a time while that helps. Returns each model tried, the best first."""
    fits = {_kind(system.at): Fitted(system.at, overall_cost(system))}
    hopeless: set[str] = set()
    for _ in range(MOST_CHANGES):
        best, gain = system, 0.0
        for name, promise, start in (yield from options(system)):
            if budget.spent or gain > max(DECISIVE, promise):
                break
            if name in hopeless or _kind(start) in fits:
                continue
            trial = yield from settle(start, rounds=8)
            fit, kind = Fitted(trial.at, overall_cost(trial)), _kind(trial.at)
            fits[kind] = min(fits.get(kind, fit), fit, key=_cost)
            if fit.cost > overall_cost(system) + HOPELESS:
                hopeless.add(name)
            elif fit.cost < overall_cost(best):
                best, gain = trial, overall_cost(system) - fit.cost
        if gain < LEAST_GAIN:
            break
        system = best
    return sorted(fits.values(), key=_cost)


def _cost(fit: Fitted) -> float:
    return fit.cost


def _kind(solution: Solution) -> Hashable:
    """Equal for models with the same faults."""
    model = solution.model
    return frozenset(model.faults), delays.odd_ones(model).tobytes(), model.held_at.tobytes()
