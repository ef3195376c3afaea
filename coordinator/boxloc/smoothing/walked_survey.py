"""A survey by nodes that move: the site's shape first, and then one fit of anchors and paths."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from boxloc.network.model import Network
from boxloc.planning.overhead import below_level_anchors
from boxloc.results.scoring import rigid_fit
from boxloc.smoothing.conclusion import concluded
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
from boxloc_core.arrays import Bools, Floats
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
    rivals += _mirrored_anchors(found.fit, is_frame_free=bool(side.convention))
    rivals = _distinct(found.fit, rivals)
    beliefs = standing_beliefs(found.fit, rivals)
    if side.mirror:
        rivals.append(Twin(moved_state(found.fit, side.mirror), side.odds))
    fitted = concluded(found._replace(twins=[*found.twins, *rivals]), beliefs)
    result = outcome(fitted, "survey", side.convention)
    return result, side.shifted(problem.origin)


def _mirrored_anchors(fit: PathFit, *, is_frame_free: bool) -> Iterator[Twin]:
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
            if is_frame_free:  # Then it has drifted on the way.
                still = problem.heard & ~problem.moves
                theirs, ours = (one.state[problem.unknowns.points[still]] for one in (twin, fit))
                laid = _laid_over(theirs, ours, problem.network.is_anchor[still], fit.whole_sigma)
                twin = replace(twin, state=moved_state(twin, laid))
            yield Twin(twin.state, math.exp(-max(excess_of(twin, fit), 0.0)))


def _twin(fit: PathFit, best: Shape, other: Shape, placement: Placement) -> Twin:
    """The fit, moved by as much as another shape differs from the one that it began with."""
    problem = fit.problem
    known = ~np.isnan(best.places[..., 0])
    ours, theirs = placement(best.places[known]), other.places[known]
    is_taped = problem.network.is_anchor[np.nonzero(known)[1]]
    laid = _laid_over(theirs, ours, is_taped, fit.whole_sigma)
    gaps = laid(other.places) - placement(best.places)
    state = shifted(fit, best.times, np.nan_to_num(gaps)).state
    state[problem.unknowns.points[problem.sought]] += gaps[0, problem.sought]
    return Twin(state, float(np.exp(-other.excess)))


def _laid_over(theirs: Floats, ours: Floats, is_taped: Bools, sigma: float) -> Placement:
    weights = pull = np.where(is_taped, 1e3, 1.0)
    for _ in range(5):  # One flipped anchor is not to drag the others along.
        laid = Placement(*rigid_fit(theirs, ours, weights))
        weights = pull / (np.linalg.norm(laid(theirs) - ours, axis=1) + sigma)
    return laid


def _distinct(fit: PathFit, twins: list[Twin]) -> list[Twin]:
    """A solution is no likelier for being found often."""
    entries, kept = fit.problem.unknowns.points[fit.problem.sought], [Twin(fit.state, 1.0)]
    for twin in sorted(twins, key=lambda twin: -twin.odds):
        gaps = (np.abs(twin.state[entries] - one.state[entries]).max(initial=0.0) for one in kept)
        if min(gaps) > fit.whole_sigma:
            kept.append(twin)
    return kept[1:]
