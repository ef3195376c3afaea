"""`boxloc survey` of a log that holds more than distances between points.

A map grows from the taped anchors or from a first map: bodies are tracked among the nodes that
have places, and their paths place more. One fit of everything follows.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from boxloc.diagnosis.conventions import slip_troubles
from boxloc.network.model import Network
from boxloc.planning.overhead import below_level_anchors
from boxloc.results.scoring import rigid_fit
from boxloc.smoothing.fit import Progress, within
from boxloc.smoothing.frames import Placement, Side
from boxloc.smoothing.outcome import outcome
from boxloc.smoothing.poses import frames, placing
from boxloc.smoothing.poses.conclusion import concluded
from boxloc.smoothing.poses.first_maps import first_maps, mismatch
from boxloc.smoothing.poses.first_pass import Tracked, first_pass
from boxloc.smoothing.poses.fit import PoseFit, with_paths
from boxloc.smoothing.poses.log import PoseLog
from boxloc.smoothing.poses.placing import Surroundings
from boxloc.smoothing.poses.search import ELSEWHERE, PoseSearch, PoseTwin, search
from boxloc.storage import Result
from boxloc_core.arrays import Bools, Floats
from boxloc_core.hybrid.fitting.rivals import LEAST_ODDS
from boxloc_core.model.kinds.kind import HEADING

MOST_FITS, MOST_TWINS = 3, 12
ROUGH = 0.03
"""In typical links: how exact a map is taken to be while it grows."""
NO_SIZE = "Bearings alone cannot tell a map from a larger one. Tape two anchors, or add ranges."
NO_MAP = (
    "No map was found twice from different starts, so none is claimed. Tape some anchors, or move "
    "round all of them, near and far."
)


def survey_poses(network: Network, moves: Bools, progress: Progress) -> tuple[Result, Side]:
    taped = network.anchors[network.is_anchor]
    area = below_level_anchors(network, taped, "--heights")[0].area if len(taped) > 2 else None
    log = PoseLog(network, moves, area)
    seen: list[Floats] = []
    for still, others, is_taped in islice(_maps(log, seen, within(progress, 0.0, 0.3)), MOST_FITS):
        found = search(log, still, _sigmas(log, still), within(progress, 0.3, 0.85))
        fitted = _still(found.fit)
        is_sure = is_taped or any(
            mismatch(fitted, one) < ELSEWHERE * found.fit.reach for one in seen
        )
        seen.append(fitted)
        rivals = others
        if is_sure:
            break
    progress("judging", 0.9)
    found = _with_twins(found, rivals)
    layout, log = found.fit.layout, found.fit.layout.log
    placement, side = frames.place(log, _still(found.fit), ROUGH * found.fit.reach / 3)
    if frames.is_open(log):
        fit, twins = found.fit, found.twins
        twins = [one._replace(state=frames.moved(layout, one.state, placement)) for one in twins]
        found = found._replace(
            fit=fit.but(state=frames.moved(layout, fit.state, placement)), twins=twins
        )
    else:
        side = side._replace(convention=None)
    if side.mirror:
        odds = np.append(np.full(len(layout.unknowns.node), side.odds), np.zeros(len(network)))
        found.twins.append(PoseTwin(frames.moved(layout, found.fit.state, side.mirror), odds))
    has_size = log.has_size or np.count_nonzero(network.is_anchor & log.heard) > 1
    errors = [NO_SIZE] if not has_size else [] if is_sure else [NO_MAP]
    result = outcome(concluded(found, slip_troubles(network) or errors), "survey", side.convention)
    assert result.central
    headings = np.array([one.heading for one in result.beliefs], dtype=float)
    return replace(result, central=replace(result.central, headings=headings)), side.shifted(
        log.origin
    )


def _maps(
    log: PoseLog, seen: list[Floats], progress: Progress
) -> Iterator[tuple[Floats, list[Floats], bool]]:
    """Whole ones, in the user's frame, with their rivals, and whether they need no second opinion.

    `seen` is given the first maps that the one at hand did not grow from.
    """
    still, around = _grown(log, log.anchors, progress, is_turned=False)
    has_grown = (np.isnan(still) != np.isnan(log.anchors)).any() or not log.sought.any()
    firsts = first_maps(log) if log.moves.any() and not has_grown else []
    if not firsts:
        (best, _), *rivals = placing.completed(log, around)
        yield (
            _laid(log, best) if frames.is_open(log) else best,
            [one for one, _ in rivals],
            has_grown or not log.moves.any(),
        )
    seen += firsts
    for first in firsts:
        del seen[0]
        around = _grown(log, first, progress, is_turned=True)[1]
        yield _laid(log, placing.completed(log, around)[0][0]), [], False


def _grown(
    log: PoseLog, still: Floats, progress: Progress, *, is_turned: bool
) -> tuple[Floats, Surroundings]:
    sigmas = {one.kind: 2 * (one.stated or one.kind.first_sigma) for one in log.series}
    around = Surroundings(still, {}, sigmas, not is_turned)
    while placing.unplaced(log, around.still).any() and not np.isnan(still).all():
        tracked = first_pass(log, still, _sigmas(log, still), progress, is_turned=is_turned)
        around = around._replace(paths=_located(tracked))
        more = placing.grown(log, around, ELSEWHERE * log.reach(still))
        if (np.isnan(more) == np.isnan(still)).all():
            break
        still, around = more, around._replace(still=more)
    return still, around


def _located(tracked: Mapping[int, Tracked]) -> dict[int, tuple[Floats, Floats]]:
    paths = {}
    for body, one in tracked.items():
        poses = one.poses[:, 0].copy()
        poses[one.is_located, HEADING] = np.unwrap(poses[one.is_located, HEADING])
        paths[body] = one.time, np.where(one.is_located[:, None], poses, np.nan)
    return paths


def _sigmas(log: PoseLog, still: Floats) -> Floats:
    is_taped = (still == log.anchors).all(axis=1)
    return np.where(is_taped, log.network.anchor_sigma, ROUGH * log.reach(still))


def _laid(log: PoseLog, still: Floats) -> Floats:
    placed = frames.place(log, still, ROUGH * log.reach(still))[0](still)
    return np.where(log.network.is_anchor[:, None], log.anchors, placed)


def _still(fit: PoseFit) -> Floats:
    log = fit.layout.log
    points = fit.state[fit.layout.unknowns.points[:, : log.dim]]
    return np.where((log.heard & ~log.moves)[:, None], points, np.nan)


def _with_twins(found: PoseSearch, maps: list[Floats]) -> PoseSearch:
    """Those maps, and each node's other places, are fitted too. A better one takes over."""
    fit, layout, log = found.fit, found.fit.layout, found.fit.layout.log
    unknowns, still = layout.unknowns, _still(fit)
    poses = fit.state[unknowns.knots[:, :, 0]]
    paths = {body: (times, poses[unknowns.node == body]) for body, times in unknowns.times.items()}
    sigmas = {one.kind: levels.sigma for one, levels in zip(log.series, fit.levels, strict=True)}
    maps = [_over(log, one, still) for one in maps[:MOST_TWINS]]
    for node in np.flatnonzero(log.sought).tolist():
        for one in placing.solutions(log, Surroundings(still, paths, sigmas, True), [node])[:3]:
            maps.append(np.where((np.arange(len(still)) == node)[:, None], one.places, still))
    tried = [(fit.state, 0.0)]
    for other in maps:
        if np.nanmax(np.abs(other - still)) > ROUGH * fit.reach:
            state = fit.state.copy()
            state[unknowns.points[log.sought, : log.dim]] = other[log.sought]
            twin = with_paths(fit.but(state=state), poses).descended(12)
            excess = (twin.optimum.cost - fit.optimum.cost) / (log.overcount if paths else 1.0)
            tried.append(
                (frames.moved(layout, twin.state, _onto(log, _still(twin), still)), excess)
            )
    (best, least), *rest = sorted(tried, key=lambda one: one[1] - 0.1 * (one[0] is fit.state))
    points, kept, twins = unknowns.points[log.sought], [best], []
    for state, excess in rest:
        is_new = min(np.abs(state[points] - one[points]).max() for one in kept) > ROUGH * fit.reach
        if is_new and (odds := math.exp(min(least - excess, 0.0))) > LEAST_ODDS:
            kept.append(state)
            twins.append(PoseTwin(state, np.full(len(unknowns.node) + len(still), odds)))
    return found._replace(fit=fit.but(state=best), twins=[*found.twins, *twins])


def _onto(log: PoseLog, theirs: Floats, ours: Floats) -> Placement:
    """Where the frame is open, it drifts. One node that has moved is not to drag the others."""
    laid, both = Placement(np.eye(log.dim), np.zeros(log.dim)), ~np.isnan(ours[:, 0])
    weights = pull = np.where(log.network.is_anchor[both], 1e3, 1.0)
    for _ in range(5 * frames.is_open(log)):
        turn, shift = rigid_fit(theirs[both], ours[both], weights)
        laid = Placement(turn, shift) if np.linalg.det(turn) > 0 or not log.faces.any() else laid
        gaps = np.linalg.norm(laid(theirs[both]) - ours[both], axis=1)
        weights = pull / (gaps + ROUGH * log.reach(ours) / 3)
    return laid


def _over(log: PoseLog, theirs: Floats, ours: Floats) -> Floats:
    return _onto(log, theirs, ours)(theirs)
