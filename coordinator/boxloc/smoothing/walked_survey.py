"""A survey by nodes that move: the site's shape first, and then one fit of anchors and paths."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from boxloc.network.model import Network
from boxloc.planning.overhead import below_level_anchors
from boxloc.results.scoring import rigid_fit
from boxloc.smoothing.fit import PathFit, Progress, within
from boxloc.smoothing.frames import Placement, Side, mirror_through, place
from boxloc.smoothing.outcome import outcome
from boxloc.smoothing.problem import LogProblem
from boxloc.smoothing.search import Twin, excess_of, rivals_of, search, shifted
from boxloc.smoothing.shapes import Shape, find_shapes
from boxloc.smoothing.smooth import usable_rows
from boxloc.smoothing.standing import in_exact_frame, moved_state, standing_beliefs
from boxloc.smoothing.verdicts import FITS
from boxloc.storage import Result
from boxloc_core.arrays import Bools
from boxloc_core.hybrid.fitting.rivals import PLAUSIBLE


def survey_walked(network: Network, moves: Bools, progress: Progress) -> tuple[Result, Side]:
    taped = network.anchors[network.is_anchor]
    area = (
        below_level_anchors(network, taped, "--heights")[0].area
        if len(taped) >= network.dim
        else None
    )
    problem = LogProblem(network, usable_rows(network, moves), moves, area)
    (best, *others), sigma = find_shapes(problem, progress)
    still = problem.heard & ~moves
    placement, side = place(
        network, best.still, problem.anchors, still, sigma, problem.bounds, best.visited
    )
    guess = np.where(network.is_anchor[:, None], problem.anchors, placement(best.still))
    found = search(problem, guess, within(progress, 0.4, 1.0))
    if side.convention:
        fit, side = in_exact_frame(found.fit, side)
        found = rivals_of(fit)  # Its twins are among the shapes too.
    rivals = [_twin(found.fit, best, one, placement) for one in others if one.excess < PLAUSIBLE]
    rivals += _mirrored_anchors(found.fit)
    beliefs = standing_beliefs(found.fit, rivals)
    if side.mirror:
        rivals.append(Twin(moved_state(found.fit, side.mirror), side.odds))
    result = outcome(
        found._replace(twins=[*found.twins, *rivals]), "survey", beliefs, side.convention
    )
    return result, side.shifted(problem.origin)


def _mirrored_anchors(fit: PathFit) -> Iterator[Twin]:
    """Each that is sought, on the other side of a level or straight walk.

    The shapes miss one that stands close to it, since their snapshots stray further from it.
    """
    problem, points = fit.problem, fit.points
    ends = [one.read(fit.state) for one in problem.point_variables[:2]]
    for node in np.flatnonzero(problem.sought):
        others = np.vstack([ends[0][points.b == node], ends[1][points.a == node]])
        entries, state = problem.unknowns.points[node], fit.state.copy()
        state[entries] = mirror_through(others)(state[entries])
        before, after = (
            np.linalg.norm(others - one[entries], axis=1) for one in (fit.state, state)
        )
        if np.median(np.abs(after - before)) < FITS * fit.whole_sigma:
            twin = replace(fit, state=state).descended(10)
            yield Twin(twin.state, math.exp(-max(excess_of(twin, fit), 0.0)))


def _twin(fit: PathFit, best: Shape, other: Shape, placement: Placement) -> Twin:
    """The fit, moved by as much as another shape differs from the one that it began with."""
    problem = fit.problem
    known = ~np.isnan(best.places[..., 0])
    ours, theirs = placement(best.places[known]), other.places[known]
    pull = np.where(problem.network.is_anchor, 1e3, 1.0)[np.nonzero(known)[1]]
    weights = pull
    for _ in range(5):  # One flipped anchor is not to drag the others along.
        laid = Placement(*rigid_fit(theirs, ours, weights))
        weights = pull / (np.linalg.norm(laid(theirs) - ours, axis=1) + fit.whole_sigma)
    gaps = laid(other.places) - placement(best.places)
    state = shifted(fit, best.times, np.nan_to_num(gaps)).state
    state[problem.unknowns.points[problem.sought]] += gaps[0, problem.sought]
    return Twin(state, float(np.exp(-other.excess)))
