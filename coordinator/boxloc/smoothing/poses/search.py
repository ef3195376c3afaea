"""From first paths to the best fit, and the others that fit about as well."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.ndimage import label, maximum_filter1d

from boxloc.smoothing.fit import MOTION, Progress, within
from boxloc.smoothing.poses import starts
from boxloc.smoothing.poses.first_pass import Tracked, first_pass
from boxloc.smoothing.poses.fit import FIRST_SERIES, STRIDES, PoseFit, with_paths
from boxloc.smoothing.poses.layout import PoseLayout
from boxloc.smoothing.poses.learning import learnt, loose_agility, rough_levels, with_points_formed
from boxloc.smoothing.poses.log import PoseLog
from boxloc.smoothing.verdicts import near
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.fusion.filter import KNOWN_HEADING
from boxloc_core.fusion.links import RECENT_S
from boxloc_core.hybrid.fitting.rivals import LEAST_ODDS
from boxloc_core.model.kinds.kind import HEADING, POSE, wrapped
from boxloc_core.model.kinds.odometry import FIRST_LEVELS
from boxloc_core.model.noise import Noise

MOST_ROUNDS, SETTLED = 10, 0.05
"""Of learning, and the share by which no sigma changes once it is done."""
ELSEWHERE = 0.1
"""In typical links: a start that is nearer to the fit would only lead back to it."""
DOUBTED = 0.3
"""A share of the time. Odometry that is wrong for so long has not merely slipped."""
MARGIN = 4
"""Knots to either side of where two paths differ, whose costs count with theirs."""


class PoseTwin(NamedTuple):
    state: Floats
    odds: Floats
    """Against the best fit: by knot, and then by node for those that stand still."""


class PoseSearch(NamedTuple):
    fit: PoseFit
    twins: list[PoseTwin]
    tracked: Mapping[int, Tracked]


def search(log: PoseLog, still: Floats, sigma: Floats, progress: Progress) -> PoseSearch:
    """`still` has a place for each node that stands still and is heard, good to its `sigma`."""
    layout, tracked = PoseLayout(log), first_pass(log, still, sigma, within(progress, 0.0, 0.45))
    if doubted := [body for body, one in tracked.items() if one.doubts_odometry.mean() > DOUBTED]:
        return search(log.without_odometry(doubted), still, sigma, progress)
    unknowns, progress = layout.unknowns, within(progress, 0.45, 1.0)
    placed = still[log.heard & ~log.moves]
    centre = (placed.mean(axis=0) if len(placed) else np.zeros(log.dim)) + 0.1
    by_body = [
        [*starts.paths(tracked[body], log.reckonings.get(body), times, centre)]
        for body, times in unknowns.times.items()
    ]
    first, *others = np.concatenate(by_body, axis=1) if by_body else np.zeros((1, 0, POSE))
    fit = _learnt_from(_first_fit(layout, still, first, tracked), progress)
    twins, tried = [], [first]
    for paths in others:
        progress("searching", 0.8)
        is_new = np.all([_differ(fit, paths, one) for one in (*tried, _paths(fit))], axis=0)
        if is_new.any():
            tried.append(paths)
            fit, twin = _better_of(fit, _tried(fit, paths, _differ(fit, paths, _paths(fit))))
            twins += [twin] * bool(twin.odds.any())
    return PoseSearch(learnt(fit).descended(10) if len(tried) > 1 else fit, twins, tracked)


def _first_fit(
    layout: PoseLayout, still: Floats, paths: Floats, tracked: Mapping[int, Tracked]
) -> PoseFit:
    log, unknowns, state = layout.log, layout.unknowns, np.zeros(layout.size)
    state[unknowns.points[:, : log.dim]] = np.nan_to_num(still)
    state[unknowns.points[:, HEADING]] = [
        log.network.headings.get(one, 0) for one in log.network.ids
    ]
    knots, slips = layout.strides.knot, np.zeros(len(layout.strides.knot), dtype=bool)
    for body, one in tracked.items():  # A tracker notices late.
        is_near = near(unknowns.time[knots], one.time[one.slips], 2 * RECENT_S, RECENT_S)
        slips |= is_near & (unknowns.node[knots] == body)
    wheels, points = np.tile(FIRST_LEVELS, (len(still), 1)), [one.medians for one in log.series]
    fit = PoseFit(layout, state, log.reach(still), points, (), np.zeros(0), wheels, slips)
    fit = with_paths(fit, paths)
    return _with_rough_levels(fit.but(agility=loose_agility(fit)))


def _with_rough_levels(fit: PoseFit) -> PoseFit:
    pairs = zip(fit.layout.log.series, fit.points, strict=True)
    return fit.but(levels=[rough_levels(one, fit.residuals(own), fit.reach) for one, own in pairs])


def _learnt_from(fit: PoseFit, progress: Progress) -> PoseFit:
    def sigmas(one: PoseFit) -> Floats:
        pairs = [(levels.fresh.sigma, levels.lasting) for levels in one.levels]
        return np.asarray(np.log(np.append(pairs, one.wheels**0.5)))

    progress("fitting", 0.0)
    fit = _with_rough_levels(with_points_formed(fit.descended(8))).descended(8)
    for done in range(MOST_ROUNDS):
        progress("fitting", 0.15 + 0.6 * done / MOST_ROUNDS)
        before, fit = sigmas(fit), learnt(fit)
        fit = (with_points_formed(fit) if done == 2 else fit).descended(4)
        if done > 2 and np.abs(sigmas(fit) - before).max() < SETTLED:
            break
    return fit


def _paths(fit: PoseFit) -> Floats:
    return np.asarray(fit.state[fit.layout.unknowns.knots[:, :, 0]])


def _differ(fit: PoseFit, paths: Floats, others: Floats) -> Bools:
    gaps = paths - others
    is_far = np.linalg.norm(gaps[:, :HEADING], axis=1) > ELSEWHERE * fit.reach
    return np.asarray(is_far | (np.abs(wrapped(gaps[:, HEADING])) > 2 * KNOWN_HEADING))


def _tried(fit: PoseFit, paths: Floats, where: Bools) -> PoseFit:
    own = _paths(fit)
    gaps = np.where(where[:, None], paths - own, 0.0)
    gaps[:, HEADING] = np.unwrap(gaps[:, HEADING])
    other = with_paths(fit, own + gaps)
    rough = other.but(is_rough=True, agility=loose_agility(fit), shrinking=0.0)
    rough = rough.but(
        levels=[one._replace(fresh=Noise(2 * one.sigma, one.fresh.reach)) for one in fit.levels]
    )
    return fit.but(state=rough.descended(8).state).descended(8)


def _better_of(fit: PoseFit, other: PoseFit) -> tuple[PoseFit, PoseTwin]:
    """Stretch by stretch. Bodies that see each other have their stretches in common."""
    layout, unknowns = fit.layout, fit.layout.unknowns
    _, moment = np.unique(
        [unknowns.group[unknowns.node], unknowns.time], axis=1, return_inverse=True
    )
    is_apart = np.bincount(moment.ravel(), _differ(fit, _paths(fit), _paths(other))) > 0
    stretch = label(maximum_filter1d(is_apart, 2 * MARGIN + 1))[0][moment.ravel()]
    # Agility was learnt along the one, and would count against the other.
    loose = loose_agility(fit)
    ours, theirs = (_costs(one.but(agility=loose)) for one in (fit, other))
    excess = np.bincount(stretch, theirs - ours)[stretch]
    is_better = (stretch > 0) & (excess < 0)
    swapped = layout.entries[: layout.banded][np.append(is_better, False)[layout.knot_of]]
    if is_better.mean() > 0.5:
        swapped = np.append(swapped, layout.entries[layout.banded :])
    best, worse = fit.state.copy(), other.state.copy()
    best[swapped], worse[swapped] = other.state[swapped], fit.state[swapped]
    odds = np.exp(-np.abs(excess)) * (stretch > 0)
    odds = np.append(odds * (odds > LEAST_ODDS), np.zeros(len(layout.log.network)))
    return _unwound(fit.but(state=best)), PoseTwin(worse, odds)


def _unwound(fit: PoseFit) -> PoseFit:
    """Where two paths were joined, the heading may have gained whole turns."""
    entries, state = fit.layout.unknowns.knots[:, HEADING, 0], fit.state.copy()
    turns = np.zeros(len(entries))
    turns[fit.layout.strides.knot + 1] = fit.layout.strides.value[:, 2]
    state[entries] = np.unwrap(state[entries] - turns.cumsum()) + turns.cumsum()
    return fit.but(state=state)


def _costs(fit: PoseFit) -> Floats:
    """By knot."""
    layout, parts = fit.layout, fit.optimum.parts
    knots: dict[int, Ints] = {
        STRIDES: np.repeat(layout.strides.knot, 3),
        MOTION: np.repeat(layout.unknowns.intervals, 2 * POSE),
    }
    for index, chains in enumerate(layout.chains):
        knots[FIRST_SERIES + 2 * index] = chains.knot[
            chains.of_point - chains.steps.entries[0, 0, 0]
        ]
        knots[FIRST_SERIES + 2 * index + 1] = chains.knot
    count = len(layout.unknowns.node) + 1
    sums = [np.bincount(own + 1, parts[term].costs, count) for term, own in knots.items()]
    return np.asarray(np.sum(sums, axis=0)[1:])
