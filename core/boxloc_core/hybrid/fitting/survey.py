"""The anchors' given positions are evidence too: one may have been moved, or two swapped."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.hybrid.fitting.least_squares import Linearised
from boxloc_core.hybrid.fitting.model import Model, Solution
from boxloc_core.hybrid.fitting.problem import Problem

MISTAKE_COST = math.log(500)
"""One anchor in 500 is taken to be misplaced, and as many to be swapped with another."""
ROUGH_COST = math.log(10)
"""On one site in ten the survey is no better than the ranges."""
SPREADS = 2.0 ** np.arange(-1, 3.5, 0.5)
"""In sigmas: how rough it may then be."""
MOST_SUSPECTS, POSES = 8, 4
"""The anchors whose pairs are weighed as swapped, and the ways fitted: a rectangle has four."""


def surveyed(model: Model, held_at: Floats) -> Model:
    """The model with the anchors held there, or free where that is NaN."""
    problem = model.problem
    free = problem.is_anchor & np.isnan(held_at[:, 0])
    swapped = problem.is_anchor & ~free & (held_at != problem.survey).any(axis=1)
    # A misplaced anchor may be anywhere within a link or so, and fits only within a sigma.
    room = problem.dim * math.log(max(problem.reach / model.noise.sigma / 4, 1.0))
    partners = math.log(max(problem.is_anchor.sum() - 1, 1))
    # Where a node's links share their errors, they overstate the evidence against it.
    mistakes = MISTAKE_COST * problem.overlap
    cost = (mistakes[free] + room).sum() + (mistakes[swapped] + partners).sum() / 2
    return replace(model, held_at=held_at, survey_cost=float(cost))


def may_be_wrong(problem: Problem) -> bool:
    """Stand-ins for anchors cannot be, since the ranges gave them their places."""
    return not problem.site.relative


def swapped(held_at: Floats, one: int, other: int) -> Floats:
    result = held_at.copy()
    result[[one, other]] = held_at[[other, one]]
    return result


def poses(problem: Problem, shape: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Ways to lay a shape on the anchors, the best first: the positions, and the anchors' own."""
    anchors, survey = np.flatnonzero(problem.is_anchor), problem.survey
    plain = sorted((lay(shape, survey, anchors, side) for side in (1, -1)), key=lambda one: one[0])
    yield plain[0][1], survey
    if plain[1][0] < 4 * plain[0][0]:
        yield plain[1][1], survey
    worst = np.linalg.norm(plain[0][1] - survey, axis=1)[anchors].argsort()[::-1]
    suspects = anchors[worst[:MOST_SUSPECTS]].tolist()
    # An anchor with few links may be in the wrong place in the shape, as well as in the survey.
    tries = [(survey, anchors[anchors != one]) for one in suspects if len(anchors) > problem.dim]
    if may_be_wrong(problem):
        tries += [(swapped(survey, *pair), anchors) for pair in combinations(suspects, 2)]
    others = [
        (*lay(shape, held_at, using, side), held_at) for held_at, using in tries for side in (1, -1)
    ]
    others.sort(key=lambda one: one[0])
    if plain[0][0] > (problem.reach / 10) ** 2:
        for misfit, positions, held_at in others[:POSES]:
            if misfit < plain[0][0] / 4:
                yield positions, held_at


def released(model: Model, anchor: int) -> Floats:
    held_at = model.held_at.copy()
    held_at[anchor] = np.nan
    return held_at


def releases(system: Linearised) -> Iterator[tuple[int, float, Solution]]:
    """Let go of each anchor at which the links pull harder than noise would."""
    at, dim = system.at, system.at.problem.dim
    anchors, squared, stiffness = _strain(system)
    gains = (squared / stiffness).sum(axis=1) / 2 - MISTAKE_COST
    for place in np.argsort(-gains)[: dim + 1]:
        if gains[place] > 0 and len(anchors) > dim:
            anchor = int(anchors[place])
            model = surveyed(at.model, released(at.model, anchor))
            yield anchor, gains[place], at.under(model)


def roughly(system: Linearised) -> Iterator[tuple[float, Solution]]:
    """Let all anchors give a little, if the links pull at all of them."""
    at, (_, squared, stiffness) = system.at, _strain(system)
    spreads = at.model.noise.sigma * SPREADS
    growth = 1 + spreads[:, None] ** 2 * stiffness.ravel()
    gains = (squared.ravel() * spreads[:, None] ** 2 / growth - np.log(growth)).sum(axis=1) / 2
    if gains.max() > ROUGH_COST and not at.model.survey_spread:
        faults = at.model.faults | {"rough survey": ROUGH_COST}
        model = replace(at.model, survey_spread=float(spreads[gains.argmax()]), faults=faults)
        yield float(gains.max()) - ROUGH_COST, at.under(model)


def _strain(system: Linearised) -> tuple[Ints, Floats, Floats]:
    """The anchors, and along each one's axes the links' squared pull and their stiffness."""
    at, dim = system.at, system.at.problem.dim
    anchors = np.flatnonzero(at.model.held & may_be_wrong(at.problem))
    precision = at.model.survey_precision[anchors, None]
    variance, axes = np.linalg.eigh(system.covariance[anchors, :dim, :dim])
    # The survey's own share of the stiffness is taken out; this much of it is lost to rounding.
    share = np.maximum(1 - precision * variance, 1e-9)
    pull = np.einsum("kd,kde->ke", system.pull[anchors, :dim], axes)
    return anchors, pull**2, precision * share + at.problem.reach**-2


def lay(shape: Floats, target: Floats, using: Ints, side: int) -> tuple[float, Floats]:
    """Turn and shift the shape onto the target (Kabsch), mirrored if `side` is -1."""
    centre, target_centre = shape[using].mean(axis=0), target[using].mean(axis=0)
    left, _, right = np.linalg.svd((shape[using] - centre).T @ (target[using] - target_centre))
    left[:, -1] *= side * np.sign(np.linalg.det(left @ right))
    positions = (shape - centre) @ left @ right + target_centre
    return float(np.square(positions - target)[using].sum(axis=1).mean()), positions
