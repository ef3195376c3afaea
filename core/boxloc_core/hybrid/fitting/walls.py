"""Walls that add a little to every link through them.

The fit hides most of a wall by moving the two sides apart, so no single link stands out. It shows
only in a sum over the links that cross it.
"""

import math

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.fitting.least_squares import Linearised
from boxloc_core.hybrid.fitting.problem import Problem

SCATTERED = 96
"""So many straight walls stand in for a building's, when none stands out by itself."""
BEARINGS = 45
"""In which a single wall is sought, at every offset."""
THICKNESS = 4.0
"""What a wall adds, in sigmas: much less does no harm, and much more makes outliers."""
PROBES, SHORTLIST = 12, 32
"""Samples of noise rank all walls to within a fifth of their score; the best are scored exactly."""


def scattered(problem: Problem, positions: Floats) -> Floats:
    """Shape (links, SCATTERED): which links each cuts. The walls are spread evenly (Weyl)."""
    share = (np.arange(SCATTERED) + 0.5) * (math.sqrt(5) - 1) / 2 % 1
    along = _along(positions, SCATTERED)
    side = along > along.min(axis=0) + share * np.ptp(along, axis=0)
    return np.asarray(side[problem.a] != side[problem.b], dtype=np.float64)


def likeliest(system: Linearised) -> tuple[float, Floats]:
    """The wall that would explain most: its gain, and what it adds at one standard deviation."""
    at, problem, sigma = system.at, system.at.problem, system.at.model.noise.sigma
    # Links through a thick wall have been taken for outliers, and must count here all the same.
    slight = np.abs(at.errors) < 3 * THICKNESS * sigma
    errors = np.clip(at.errors, -2 * sigma, 2 * sigma) * slight
    noise = np.random.default_rng(0).normal(0, sigma, (len(errors), PROBES)) * slight[:, None]
    even = Linearised(at, weights=np.where(slight, sigma**-2, at.weights))
    pulls = even.respond(np.column_stack([errors, noise]))[1] * even.weights[:, None]
    pulls /= at.model.roughness[:, None]

    # A link crosses all walls between its ends' ranks, so a running sum scores every offset.
    ranks = _along(at.positions, BEARINGS).argsort(axis=0).argsort(axis=0)
    start = len(problem) * np.arange(BEARINGS)
    first = (np.minimum(ranks[problem.a], ranks[problem.b]) + start).ravel()
    last = (np.maximum(ranks[problem.a], ranks[problem.b]) + start).ravel()
    each = (np.repeat(column, BEARINGS) for column in pulls.T)
    score, *probes = (
        np.cumsum(np.bincount(first, pull, ranks.size) - np.bincount(last, pull, ranks.size))
        for pull in each
    )
    prior = (THICKNESS * sigma) ** 2
    rough = score / np.sqrt(np.square(probes).mean(axis=0) + 1 / prior)
    chosen = np.argsort(-rough, kind="stable")[:SHORTLIST]

    bearing, offset = np.divmod(chosen, len(problem))
    side = ranks[:, bearing] > offset
    cut = (side[problem.a] != side[problem.b]).astype(np.float64)
    added = cut / at.model.roughness[:, None]
    information = np.maximum(even.weights @ (added * even.respond(added)[1]), 0.0) + 1 / prior
    gains = (np.maximum(score[chosen], 0.0) ** 2 / information - np.log(information * prior)) / 2
    best = int(gains.argmax())
    return float(gains[best]), cut[:, best, None] * math.sqrt(prior)


def search_cost(problem: Problem) -> float:
    """For the choice among so many walls, of which about a quarter differ enough to count."""
    return math.log(BEARINGS * len(problem) / 4)


def _along(positions: Floats, bearings: int) -> Floats:
    """Walls are upright, so only the floor plan matters."""
    angle = np.pi * (np.arange(bearings) + 0.5) / bearings
    return np.asarray(positions[:, :2] @ np.array([np.cos(angle), np.sin(angle)]))
