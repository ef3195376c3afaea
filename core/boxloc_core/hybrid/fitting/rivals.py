"""The search for other solutions. One that fits better replaces the best, and one that fits nearly
as well makes the nodes that it moves ambiguous.
"""

import math
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Bools, Ints
from boxloc_core.hybrid.fitting import survey
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.moves import (
    WORTH_TRYING,
    Arrangement,
    Move,
    far,
    onward_moves,
    promising_moves,
)
from boxloc_core.hybrid.fitting.problem import Budget, Work
from boxloc_core.hybrid.fitting.silence import silence_gain
from boxloc_core.hybrid.fitting.trials import bend, refit

LEAST_ODDS = 0.01
"""Beside the best, for a solution to make a node `ambiguous`."""
PLAUSIBLE = math.log(3 / LEAST_ODDS)
"""A solution that costs more than this over the best is forgotten. Below, it widens ellipses."""
MOST_LEADS = 12
"""The likeliest rivals are searched from in turn. A loose chain has too many shapes to list."""


class Rival(NamedTuple):
    arrangement: Arrangement
    excess: float
    """How much more it costs than the best."""


def challenge(
    best: Solution, known: list[Arrangement], rng: np.random.Generator, budget: Budget
) -> Work[tuple[Solution, list[Rival], list[Move]]]:
    """Try every promising move. Returns the best solution, its rivals, and the moves not tried."""
    moves, sigma = (yield from promising_moves(best, known, rng)), best.model.noise.sigma
    # A stated radio range can outweigh the ranges. Without one, silence only ranks the solutions.
    ranks_only = not best.problem.site.radio_range
    freedom = _freedom(best)
    most_excess = min(freedom / 2 * math.expm1(2 * PLAUSIBLE / freedom), 3 * PLAUSIBLE)
    most_excess = most_excess if ranks_only else 3 * PLAUSIBLE
    rivals: list[Rival] = []
    leads: list[tuple[Solution, Ints]] = []
    followed = 0
    while (moves or (leads and followed < MOST_LEADS)) and not budget.spent:
        if not moves:
            leads.sort(key=lambda lead: lead[0].cost)
            moves, followed = (yield from onward_moves(*leads.pop(0))), followed + 1
            continue
        move, bar = moves.pop(0), best.cost + most_excess
        if move.held_at is None and not far(best.positions[move.nodes], move.places, sigma).any():
            continue
        trial = yield from _tried(best, move, bar)
        old, new = Arrangement.of(best), Arrangement.of(trial)
        if trial.cost > bar or not new.differs(old, sigma):
            best = trial if trial.cost < best.cost else best
            continue
        moved, by_ranges = far(old.positions, new.positions, sigma), trial.cost - best.cost
        if by_ranges > 0 and trial.trusted.sum() >= best.trusted.sum():
            # A larger sigma would excuse some of it, the more so the fewer links tell sigma.
            by_ranges = min(by_ranges, freedom / 2 * math.log1p(2 * by_ranges / freedom))
        excess = by_ranges - silence_gain(best, trial, np.flatnonzero(moved))
        if ranks_only and abs(by_ranges) < -math.log(LEAST_ODDS):
            excess = float(np.clip(excess, math.log(LEAST_ODDS) + 0.1, -math.log(LEAST_ODDS) - 0.1))
        if excess < -0.1:
            rivals = [_carried_over(rival, best, trial, moved, -excess) for rival in rivals]
            best, rivals = trial, [*rivals, Rival(old, -excess)]
        elif all(new.differs(rival.arrangement, sigma) for rival in rivals):
            rivals.append(Rival(new, max(excess, 0.0)))
        else:
            continue
        if excess < -math.log(LEAST_ODDS) and new.same_anchors(old):
            leads.append((trial, np.flatnonzero(moved)))
    return best, [rival for rival in rivals if rival.excess < PLAUSIBLE], moves


def _freedom(best: Solution) -> float:
    """How many residuals sigma rests on. A stated one counts for many, and the prior for a few."""
    problem = best.problem
    spare = best.trusted.sum() - problem.dim * np.count_nonzero(~best.model.held)
    return float(max(spare, 0) + (1000 if problem.site.sigma_given else 3))


def _tried(best: Solution, move: Move, useless_above: float) -> Work[Solution]:
    positions, model = best.positions.copy(), best.model
    positions[move.nodes] = move.places
    if move.held_at is not None:
        model = survey.surveyed(model, move.held_at)
    exact = model.held & (model.survey_sigma == 0)
    positions[exact] = model.held_at[exact]
    start, moved = best.moved_to(positions, model), move.nodes
    if move.rough_cost > WORTH_TRYING:
        start, moved = (yield from bend(start, best.trusted)), np.arange(len(positions))
    return (yield from refit(start, moved, useless_above))


def _carried_over(rival: Rival, old: Solution, new: Solution, moved: Bools, gain: float) -> Rival:
    """A rival that differs somewhere else has the same gain to make."""
    (positions, held_at), graph = rival.arrangement, old.problem.graph
    own = far(positions, old.positions, old.model.noise.sigma)
    touching = moved[graph.around(np.flatnonzero(own))].any() or (own & moved).any()
    if touching or not rival.arrangement.same_anchors(Arrangement.of(new)):
        return Rival(rival.arrangement, rival.excess + gain)
    return Rival(Arrangement(positions + new.positions - old.positions, held_at), rival.excess)
