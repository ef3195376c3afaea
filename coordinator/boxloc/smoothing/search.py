"""From no start at all to the best paths, and the rivals of each stretch of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boxloc.smoothing import learning
from boxloc.smoothing.candidates import find_candidates
from boxloc.smoothing.fit import PathFit, Progress, within
from boxloc.smoothing.lasting_errors import LOOK_S, overcount
from boxloc.smoothing.problem import LogProblem
from boxloc.smoothing.rivals import Ways, flippable, weigh_ways
from boxloc.smoothing.snapshots import SNAPSHOT_S, Snapshots, snapshot_times, take_snapshots
from boxloc.smoothing.starts import first_places, in_moving_frame
from boxloc_core.arrays import Bools, Floats
from boxloc_core.hybrid.fitting.rivals import PLAUSIBLE

FIRST_SIGMA = 0.03
"""In typical links, before anything has been fitted."""
SLOWEST = 0.5
"""Metres a second. A node that rests may set off at any time."""
MOST_SWEEPS = 5
MOST_SEARCHES = 3
LEARNING_ROUNDS = 6
ELSEWHERE = 5.0
"""In a snapshot's standard deviations: a place that no fit from the present one would reach."""
NEARLY, OPEN_SHARE = 12.0, 0.2
"""Other delays could make up for a snapshot's costing so much more. Where under this share of them
is so close, the rest have settled the delays."""


class Twin(NamedTuple):
    """Another solution for the whole log."""

    state: Floats
    odds: float


class Searched(NamedTuple):
    fit: PathFit
    snapshots: Snapshots
    places: Floats
    """Of the fit's nodes in each snapshot."""
    ways: list[Ways]
    is_tied: Bools
    """Shape (snapshots, nodes): to the frame."""
    twins: Sequence[Twin] = ()


def search(problem: LogProblem, still: Floats, progress: Progress) -> Searched:
    """`still` has the places of the nodes that do not move, or first guesses at them."""
    progress("searching", 0.0)
    fit = _first_fit(problem, still, progress)
    for attempt in range(MOST_SEARCHES):
        left = 0.6 / 4**attempt  # Most logs need no second attempt.
        fit = polished(fit, within(progress, 0.9 - left, 0.9 - left / 4))
        found = rivals_of(fit)
        mirrored, excess = _mirror_image(found)
        moved = _reseated(found)
        if (moved is None and excess > -1) or attempt + 1 == MOST_SEARCHES:
            break
        if moved is None or excess <= -1:
            fit = mirrored
        else:
            fit = tightened(shifted(fit, found.snapshots.time, moved - found.places))
    if excess < PLAUSIBLE:
        return found._replace(twins=[Twin(mirrored.state, math.exp(-max(excess, 0.0)))])
    return found


def _mirror_image(found: Searched) -> tuple[PathFit, float]:
    """The fit with every stretch mirrored that nearly could be, and how much more that costs.

    The radios' errors were fitted to one side, and would always favour it. Here they are free too.
    """
    fit, moves = found.fit, np.zeros_like(found.places)
    for ways in found.ways:
        moments, places, costs, _ = ways.candidates
        cells = moments[:, None], ways.members
        is_open = (costs[:, 1] < costs[:, 0] + NEARLY) & ~moves[cells].any(axis=(1, 2))
        is_open &= ways.distances(places[:, 1] - places[:, 0]) > 1
        if is_open.mean() > OPEN_SHARE:
            moves[moments[is_open, None], ways.members] = (places[:, 1] - found.places[cells])[
                is_open
            ]
    if not moves.any():
        return fit, math.inf
    other = tightened(shifted(fit, found.snapshots.time, moves))
    other = replace(other, parameters=fit.parameters).descended(10)
    return other, excess_of(other, fit)


def excess_of(other: PathFit, fit: PathFit) -> float:
    """How much more it costs, in independent readings."""
    # No real errors are quite independent, though a log may not show it.
    repeats = overcount(fit.problem, max(fit.parameters.lasting, 0.25))
    return (other.optimum.cost - fit.optimum.cost) / repeats


def _first_fit(problem: LogProblem, still: Floats, progress: Progress) -> PathFit:
    points, times = problem.points, snapshot_times(problem)
    snapshots = take_snapshots(problem, times, points.medians.value, problem.point_roughness, None)
    sigma = max(FIRST_SIGMA * problem.reach, problem.stated_sigma, problem.least_sigma)
    places = first_places(problem, snapshots, still)
    if problem.frame:
        places = in_moving_frame(places, problem.frame)
    rates = np.abs(
        np.diff(points.medians.value[::4]) / np.maximum(np.diff(points.time[::4]), SNAPSHOT_S)
    )
    speeds = np.full(places.shape[:2], 1 + 2 * float(np.median(rates)) if len(rates) else 1.0)
    for sweep in range(MOST_SWEEPS):
        before = places.copy()
        for ways in _all_ways(problem, snapshots, places, sigma, speeds, 0.0):
            places[ways.candidates.moments[:, None], ways.members] = ways.best
            _fill_gaps(places, times, ways)
        progress("searching", 0.04 * (sweep + 1))
        if not problem.has_groups or np.abs(places - before).max() < 3 * sigma:
            break
    state = np.zeros(problem.unknowns.size)
    state[problem.unknowns.points] = np.nan_to_num(still)
    strides = np.linalg.norm(np.diff(places[:, problem.moves], axis=0), axis=2)
    speed = float(np.percentile(strides / np.diff(times)[:, None], 75)) if len(strides) else 0.0
    fit = PathFit(problem, points.medians, learning.first_parameters(problem, sigma, speed), state)
    return tightened(shifted(fit, times, places))


def _fill_gaps(places: Floats, times: Floats, ways: Ways) -> None:
    if len(ways.members) == 1:
        for axis, known in enumerate(ways.best[:, 0].T):
            places[:, ways.members[0], axis] = np.interp(
                times, times[ways.candidates.moments], known
            )


def tightened(fit: PathFit) -> PathFit:
    """Start with a loss as wide as the misfit, and narrow it as that falls."""
    last = np.inf
    while (sigma := learning.robust_sigma(fit)) < 0.8 * last:
        noise, last = replace(fit.parameters.noise, sigma=sigma), sigma
        fit = fit.with_parameters(noise=noise, is_rough=True).descended(5)
    return fit


def polished(fit: PathFit, progress: Progress) -> PathFit:
    """Fit and learn in turn."""
    for count in range(LEARNING_ROUNDS):
        progress("fitting", count / LEARNING_ROUNDS)
        if count in (0, LEARNING_ROUNDS // 2):
            fit = fit.with_points_formed()
        fit = learning.learnt(fit).descended(3)
    return fit


def shifted(fit: PathFit, times: Floats, moves: Floats) -> PathFit:
    """With each moving node's path moved by so much in each snapshot."""
    unknowns, state = fit.problem.unknowns, fit.state.copy()
    for node, own in unknowns.times.items():
        knots = unknowns.knots[unknowns.first[node] : unknowns.first[node + 1]]
        for axis in range(unknowns.dim):
            move = np.interp(own, times, moves[:, node, axis])
            state[knots[:, axis]] += np.column_stack([move, np.gradient(move, own)])
    is_held = fit.problem.columns[:-1] == fit.problem.size
    return replace(fit, state=np.where(is_held, fit.state, state))


def rivals_of(fit: PathFit) -> Searched:
    problem, parameters, unknowns = fit.problem, fit.parameters, fit.problem.unknowns
    times = snapshot_times(problem)
    places = np.tile(fit.state[unknowns.points], (len(times), 1, 1))
    speeds = np.zeros(places.shape[:2])
    for node in unknowns.times:
        knot, between = unknowns.between(np.full(len(times), node), times)
        places[:, node], velocity = (
            unknowns.blend(knot, between.weights[:, row]).read(fit.state) for row in (0, 1)
        )
        squares = np.square(velocity).sum(axis=1)
        speeds[:, node] = np.sqrt(np.maximum(squares, max(squares.mean(), SLOWEST**2)))
    residuals = fit.errors * parameters.roughness
    snapshots = take_snapshots(problem, times, residuals, parameters.roughness, places)
    sigma = fit.whole_sigma
    ways = _all_ways(problem, snapshots, places, sigma, speeds, min(parameters.lasting, 1.0))
    is_tied = snapshots.is_tied(problem.is_fixed, problem.dim)
    return Searched(fit, snapshots, places, list(ways), is_tied)


def _all_ways(
    problem: LogProblem,
    snapshots: Snapshots,
    places: Floats,
    sigma: float,
    speeds: Floats,
    lasting_share: float,
) -> Iterator[Ways]:
    rng = np.random.default_rng(0)
    for members in flippable(problem, snapshots):
        if found := find_candidates(problem, snapshots, places, members, sigma, rng):
            times = snapshots.time[found.moments]
            # Snapshots that share readings, or lasting errors, are not each worth a whole one.
            apart = np.maximum(np.diff(times, prepend=-np.inf), 1e-3)
            alike = np.maximum(problem.habit[members].max(), lasting_share * LOOK_S)
            own = speeds[found.moments[:, None], members]
            yield weigh_ways(
                members, found, times, own, np.minimum((alike + 1e-9) ** -1 * apart, 1.0)
            )


def _reseated(found: Searched) -> Floats | None:
    """The places with each node taken to a better way, where there is one; else None."""
    places, is_moved = found.places.copy(), np.zeros(found.places.shape[:2], dtype=bool)
    for ways in found.ways:
        cells = ways.candidates.moments[:, None], ways.members
        is_far = ways.distances(ways.best - found.places[cells]) > ELSEWHERE
        is_far &= ~is_moved[cells].any(axis=1)
        # A single snapshot may hold outliers, which the fit was right to pass by.
        is_far &= np.append(is_far[1:], len(is_far) == 1) | np.append(False, is_far[:-1])
        cells = cells[0][is_far], ways.members
        places[cells], is_moved[cells] = ways.best[is_far], True
    return places if is_moved.any() else None
