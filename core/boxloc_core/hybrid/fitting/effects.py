"""Errors that many links share: an offset, a scale error, and walls that lengthen links."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Bools, Floats
from boxloc_core.hybrid.fitting import walls
from boxloc_core.hybrid.fitting.least_squares import Linearised
from boxloc_core.hybrid.fitting.model import Model, Solution
from boxloc_core.model.noise import SLIGHT_SIGMAS
from boxloc_core.model.radio_errors import (
    FAULT_COST,
    LARGEST_OFFSET,
    LARGEST_SCALE,
    PRIOR_COSTS,
    SIZES,
)

SIZE_COST = math.log(len(SIZES) / 2)
"""For one size, with which its neighbour would fit nearly as well."""
LARGEST_WALLS = 15.0
"""In sigmas, for all walls together. Any single one that added more would make outliers."""


class Hint(NamedTuple):
    """What the residuals say of an effect that the model does not have."""

    log_odds: float
    design: Floats
    """At its likeliest size."""
    spread: Floats
    """Shape (nodes, dim, dim): the second moment of how far it would move each node."""
    effort: float


def missing(model: Model) -> list[str]:
    site = model.problem.site
    names = [name for name in site.fitted_errors if name != "delays"]
    return [name for name in names + ["walls"] * site.kind.is_sharp if name not in model.effects]


def design(name: str, at: Solution) -> Floats:
    """Shape (links, k): what one standard deviation adds to each link, at the largest size."""
    problem, length = at.problem, at.length[:, None]
    if name == "offset":
        return np.full_like(length, LARGEST_OFFSET * problem.reach)
    if name == "scale":  # Without true anchors, nothing but the ranges gives a scale.
        return np.full_like(length, LARGEST_SCALE * (not problem.site.relative))
    each = LARGEST_WALLS * at.model.noise.sigma / math.sqrt(walls.SCATTERED)
    return walls.scattered(problem, at.positions) * each


def added(at: Solution, name: str, columns: Floats, cost: float | None = None) -> Solution:
    """The same solution, with one more effect that is zero so far."""
    model = at.model
    cost = PRIOR_COSTS[name] + SIZE_COST if cost is None else cost
    more = replace(
        model, effects=model.effects | {name: columns}, faults=model.faults | {name: cost}
    )
    return Solution(
        more, at.positions, at.delays, np.append(at.effects, np.zeros(columns.shape[1]))
    )


def values(at: Solution) -> dict[str, Floats]:
    """The fitted value of each kind, in its own standard deviations."""
    ends = np.cumsum([columns.shape[1] for columns in at.model.effects.values()], dtype=np.int64)
    return dict(zip(at.model.effects, np.split(at.effects, ends), strict=False))


def uniform(at: Solution, name: str) -> float:
    """The offset or the scale error; zero if the model has none."""
    return float(at.model.effects[name][0] @ values(at)[name]) if name in at.model.effects else 0.0


def walled(at: Solution) -> Bools:
    """By link: whether the walls that were found add as much to it as an outlier has."""
    model, fitted = at.model, values(at)
    added = sum(model.effects[name] @ fitted[name] for name in fitted if name.startswith("wall"))
    return np.asarray(added > SLIGHT_SIGMAS * model.noise.sigma * model.roughness)


def hint(system: Linearised, name: str) -> Hint:
    """A score test, which needs no fit of its own."""
    at, columns = system.at, design(name, system.at)
    errors = columns * ((at.length if name == "scale" else 1.0) / at.model.roughness)[:, None]
    moves, left = system.respond(errors)
    information, axes = np.linalg.eigh(errors.T @ (left * system.weights[:, None]))
    score = axes.T @ (left.T @ (system.weights * at.residuals))
    variance = 1 / (np.maximum(information, 0.0) + SIZES[:, None] ** -2)
    gains = (score**2 * variance + np.log(variance / SIZES[:, None] ** 2)).sum(axis=1) / 2
    # Where one wall was found there are others, and they are not all thin.
    walled = name == "walls" and at.model.has_walls
    gains[: walled * len(SIZES) // 3] = -np.inf
    total = np.logaddexp.reduce(gains)
    chances, means = np.exp(gains - total), score * variance
    moment = np.diag(chances @ variance) + (means.T * chances) @ means
    moves = moves[:, : at.problem.dim] @ axes
    odds = float(total) - math.log(len(SIZES)) + (FAULT_COST if walled else -PRIOR_COSTS[name])
    spread, effort = moves @ moment @ moves.swapaxes(1, 2), system.effort + columns.size / 5
    return Hint(odds, columns * SIZES[gains.argmax()], spread, effort)
