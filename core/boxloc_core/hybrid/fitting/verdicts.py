"""From a region's best solution and its rivals to beliefs that claim no more than is known."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.belief import Belief, Doubt, Status
from boxloc_core.hybrid.fitting import effects
from boxloc_core.hybrid.fitting.doubts import find_doubts, is_nonsense
from boxloc_core.hybrid.fitting.least_squares import Linearised, descend
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.moves import Arrangement, far
from boxloc_core.hybrid.fitting.problem import Problem, Work
from boxloc_core.hybrid.fitting.residuals import memberships
from boxloc_core.hybrid.fitting.rivals import LEAST_ODDS, Rival
from boxloc_core.hybrid.fitting.scaling import spread_out
from boxloc_core.hybrid.fitting.solve import Answer
from boxloc_core.hybrid.fitting.uncertainty import covariances
from boxloc_core.hybrid.messages import MOST_MODES
from boxloc_core.model.noise import LONG, MILD

FAR_OUTSIDE = 6.0
"""In standard deviations. `located` promises that the truth is almost never so far away."""
MOST_WIDENING = 8.0
"""A nearer place widens the ellipse instead, but not to over three times its length."""
HIDDEN_OBSTRUCTIONS = 3.0
"""The fit absorbs many obstructions, so the last one takes them to be this much commoner than it
has seen. Too many cost little, and too few a lot."""
WIDEST = 0.5
"""In typical links. A node known less well is no better known than by whom it hears."""


def verdicts(answer: Answer, numbers: Ints, rng: np.random.Generator) -> Work[list[Belief]]:
    """By node. `numbers` are the nodes' numbers in the network."""
    best, problem = answer.best, answer.best.problem
    fitted = Linearised(best)
    if is_nonsense(fitted):
        return _nowhere(best)
    chances = memberships(fitted)
    system = Linearised((yield from descend(_cautious(best))))
    covariance, faults = yield from covariances(system, rng)
    yield 10 * system.effort
    widest = WIDEST * problem.reach * math.exp(2 * problem.site.kind.log_sigma)
    plain = system.covariance[:, : problem.dim, : problem.dim]
    wide, floating = (
        (np.einsum("nii->n", one) > widest**2) & ~best.model.held for one in (covariance, plain)
    )
    doubts = find_doubts(answer, chances[MILD].sum(axis=0) > 0.5, wide, rng)
    guesses = (yield from spread_out(best, floating, rng)) if floating.any() else best.positions

    rivals = sorted(answer.rivals, key=lambda rival: rival.excess)
    places = np.array([best.positions, *(rival.arrangement.positions for rival in rivals)])
    odds = np.exp([0.0, *(-np.clip(rival.excess, 0.0, 50.0) for rival in rivals)])
    # A belief does not describe walls, so it must not seem to trust the ranges through them.
    suspects = _suspects(problem, (chances[0] < 0.5) | effects.walled(best), numbers)
    shared, beliefs = _shared(best), []
    for node, doubt in enumerate(doubts):
        centre = system.at.positions[node]
        # A fault that is not ruled out moves a node smoothly, so it opens no gap between places.
        smooth = plain[node] + faults[node]
        belief = among_places(places[:, node], odds, centre, covariance[node], smooth)
        if problem.is_anchor[node] and not problem.site.relative:
            belief = _anchor(node, best, rivals, covariance[node], numbers)
        elif doubt and (doubt is not Doubt.LOOSE or floating[node] or belief.modes is None):
            guess = guesses[node] if floating[node] else belief.position
            belief = Belief(Status.UNLOCATED, guess, belief.covariance, doubt=doubt)
        if best.model.delay_sigma is not None:
            spread = float(abs(system.covariance[node, -1, -1]) ** 0.5)
            belief = replace(belief, delay=float(best.delays[node]), delay_sigma=spread)
        beliefs.append(replace(belief, suspects=suspects[node], **shared))
        yield 100
    return beliefs


def _nowhere(best: Solution) -> list[Belief]:
    problem, identity = best.problem, np.eye(best.problem.dim)
    anywhere = np.diag((problem.site.hi - problem.site.lo) ** 2 / 12)
    return [
        Belief(Status.ANCHOR, problem.survey[node], identity * problem.survey_sigma[node] ** 2)
        if problem.is_anchor[node] and not problem.site.relative
        else Belief(Status.UNLOCATED, best.positions[node], anywhere, doubt=Doubt.MISFIT)
        for node in range(len(problem))
    ]


def _suspects(problem: Problem, suspect: Bools, numbers: Ints) -> list[tuple[int, ...]]:
    others: list[list[int]] = [[] for _ in range(len(problem))]
    for a, b in zip(problem.a[suspect].tolist(), problem.b[suspect].tolist(), strict=True):
        others[a].append(int(numbers[b]))
        others[b].append(int(numbers[a]))
    return [tuple(sorted(own)) for own in others]


def _cautious(best: Solution) -> Solution:
    noise = best.model.noise
    shares = noise.shares.copy()
    shares[LONG] *= HIDDEN_OBSTRUCTIONS
    shares[1] += best.problem.site.kind.deep_fades
    noise = replace(noise, shares=shares / shares.sum())
    return best.under(replace(best.model, noise=noise))


def among_places(
    places: Floats, odds: Floats, centre: Floats, covariance: Floats, plain: Floats
) -> Belief:
    """A node's place in each solution, the best first: one ellipse if it will do, else modes.

    `plain` is the covariance if no link is an outlier. The chance that one is does not join places
    that are twice as far apart as that allows.
    """
    precision, modes, near = np.linalg.inv([covariance, 4 * plain]), [0], []
    gaps = places - places[0]
    for index in np.flatnonzero(gaps.any(axis=1)).tolist():
        apart = places[index] - places[modes]
        squared = ((apart @ precision) * apart).sum(axis=2).max(axis=0)
        nearest = squared.min()
        if nearest <= FAR_OUTSIDE**2 and nearest / (1 + 1 / odds[index]) <= MOST_WIDENING:
            if squared.argmin() == 0:
                near.append(index)
        elif odds[index] > LEAST_ODDS and len(modes) < MOST_MODES:
            modes.append(index)
    shares = odds[near] / (1 + odds[near].sum())
    shift = shares @ gaps[near]
    covariance = covariance + (gaps[near].T * shares) @ gaps[near] - np.outer(shift, shift)
    if len(modes) == 1:
        return Belief(Status.LOCATED, centre + shift, covariance)
    weights = odds[modes] / odds[modes].sum()
    apart = gaps[modes] - weights @ gaps[modes]
    covariance += (apart.T * weights) @ apart
    return Belief(Status.AMBIGUOUS, places[0], covariance, places[modes], weights)


def _anchor(
    node: int, best: Solution, rivals: list[Rival], covariance: Floats, numbers: Ints
) -> Belief:
    solutions = [Rival(Arrangement.of(best), 0.0), *rivals]
    survey = best.problem.survey
    belief = Belief(Status.ANCHOR, best.positions[node], covariance)
    against = [one for one in solutions if (one.arrangement.held_at[node] != survey[node]).any()]
    if not against:
        # Anchors that all had to give way are all suspect, and equally.
        strayed = far(best.positions[node], survey[node], best.model.noise.sigma)
        if strayed and best.model.survey_spread > best.problem.survey_sigma[node]:
            chance = min(1 / np.count_nonzero(best.problem.is_anchor), 0.49)
            return replace(belief, misplaced=chance, ranged_position=best.positions[node])
        return belief
    agreeing = [one.excess for one in solutions if all(one is not other for other in against)]
    chance = float(np.exp(-np.logaddexp(0.0, against[0].excess - min(agreeing, default=np.inf))))
    # A tie goes to the solution that the sensors' positions are taken from.
    chance = max(chance, 0.51) if against[0] is solutions[0] else min(chance, 0.49)
    if chance < LEAST_ODDS:
        return belief
    instead = against[0].arrangement
    partner = np.flatnonzero((survey == instead.held_at[node]).all(axis=1))
    return replace(
        belief,
        misplaced=chance,
        ranged_position=instead.positions[node],
        swapped_with=int(numbers[partner[0]]) if len(partner) else None,
    )


def _shared(best: Solution) -> dict[str, Any]:
    """What holds for all of the region's radios."""
    if not best.problem.site.kind.is_sharp:
        return {}
    return {
        "sigma": best.model.noise.sigma,
        "range_offset": effects.uniform(best, "offset"),
        "range_scale": effects.uniform(best, "scale"),
    }
