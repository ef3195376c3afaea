"""The parameters from a fit's residuals.

An update sets a variance to the squares that are left, over the freedom that is left (MacKay 1992).
"""

import math

import numpy as np
from scipy.ndimage import convolve1d, gaussian_filter1d

from boxloc.smoothing.fit import MOTION
from boxloc.smoothing.learning import FIRST_AGILITY, LINK_WORTH, MANOEUVRE_S, learnt_agility
from boxloc.smoothing.poses.fit import FIRST_SERIES, STRIDES, WIDTH, Levels, PoseFit
from boxloc.smoothing.poses.layout import PoseLayout
from boxloc.smoothing.poses.series import Series
from boxloc.smoothing.verdicts import FITS, near
from boxloc_core.arrays import Bools, Floats
from boxloc_core.fusion.errors import FINEST, LEAST_LASTING
from boxloc_core.fusion.links import RECENT_S
from boxloc_core.fusion.models import LIVELY, TURNS, WHEELS
from boxloc_core.model.kinds.kind import HEADING, POSE, X, Y
from boxloc_core.model.kinds.odometry import FIRST_LEVELS
from boxloc_core.model.noise import SHARES_WORTH, USUAL_SHARES, Noise

GROSS = 8.0
"""In sigmas: a stride that is so far off has slipped."""
BUMP_WORTH = 0.5
"""In degrees of freedom: what a body's usual odometry is worth against a few seconds' own."""
ROUGH = 10.0
"""Odometry whose variance was found to be so many times larger for a while may have slipped."""
JOLT = 0.1
"""Metres or radians. A stride that is off by less has not slipped, however exact the rest are."""
LEAST_FRESH = 1.0
"""Of the lasting part. Smoothed readings show none, but say no more of a speed for that."""
FIRST_WORTH = 1.0
"""In degrees of freedom: what a guess at a variance is worth, where the log says nothing."""


def loose_agility(fit: PoseFit) -> Floats:
    """A path that is too stiff passes for noise."""
    layout, unknowns, state = fit.layout, fit.layout.unknowns, fit.state
    agility = np.full((len(unknowns.intervals), POSE), FIRST_AGILITY)
    squares = np.square(state[unknowns.knots[unknowns.intervals, :HEADING, 1]]).sum(axis=1)
    for body in unknowns.times:
        own = unknowns.node[unknowns.intervals] == body
        agility[own] = max(FIRST_AGILITY, np.median(squares[own]) / MANOEUVRE_S)
    return _for_odometry(layout, agility)


def _for_odometry(layout: PoseLayout, agility: Floats) -> Floats:
    """The model of the motion is only to lead from knot to knot, and not to round any corner."""
    strides, is_exact = layout.strides, layout.strides.is_exact
    ample = strides.accelerations**2 * MANOEUVRE_S + LIVELY
    rows = np.searchsorted(layout.unknowns.intervals, strides.knot[is_exact])
    agility[rows[:, None], [X, Y, HEADING]] = ample[is_exact][:, [0, 0, 1]]
    return agility


def rough_levels(series: Series, residuals: Floats, reach: float) -> Levels:
    """From a start's residuals, which are too small where it has followed the noise."""
    spread = 1.48 * float(np.median(np.abs(residuals / series.point_roughness)))
    sigma = max(spread, series.stated or series.kind.first_sigma / 2)
    return Levels(Noise(sigma, series.kind.span(reach)), sigma / 2, series.point_roughness)


def with_points_formed(fit: PoseFit) -> PoseFit:
    points = []
    for series, levels in zip(fit.layout.log.series, fit.levels, strict=True):
        residuals = fit.residuals(series.readings)
        scaled = residuals / series.roughness
        spread = max(1.48 * float(np.median(np.abs(scaled))), levels.sigma)
        weights = 1 / (1 + (scaled / (WIDTH * spread)) ** 2) ** 2 / series.roughness**2
        points.append(series.formed(residuals, weights))
    return fit.but(points=points)


def learnt(fit: PoseFit) -> PoseFit:
    layout, unknowns = fit.layout, fit.layout.unknowns
    agility = learnt_agility(fit.optimum, unknowns, fit.agility, layout.log.habit)
    wheels, bumps = _wheels(fit)
    return fit.but(
        levels=[_levels(fit, index) for index in range(len(fit.levels))],
        agility=_for_odometry(layout, agility),
        wheels=wheels,
        bumps=bumps,
        slips=fit.slips if fit.is_rough else _slips(fit),
        shrinking=fit.optimum.pull_on_border(MOTION),
        is_rough=False,
    )


def _levels(fit: PoseFit, index: int) -> Levels:
    """A point is judged by what all the others predict for it, since its residual flatters it."""
    series, (noise, lasting, roughness) = fit.layout.log.series[index], fit.levels[index]
    optimum, term = fit.optimum, FIRST_SERIES + 2 * index
    part, leverage = optimum.parts[term], optimum.leverage(term)
    odds, freedom, errors = leverage / (1 - leverage), 1 - leverage, part.residuals / roughness
    unaided = noise.within_reach(errors) + part.fitted / roughness * odds
    chances = noise.memberships(unaided, odds / (part.weights * roughness**2))
    counts = chances @ freedom + SHARES_WORTH * USUAL_SHARES
    squares, spare = (
        np.bincount(series.link, chances[0] * one)
        for one in ((part.residuals / series.point_roughness) ** 2, freedom)
    )
    variance = (squares.sum() + FIRST_WORTH * noise.sigma**2) / (spare.sum() + FIRST_WORTH)
    by_link = np.sqrt((squares / variance + 4 * LINK_WORTH) / (spare + 4 * LINK_WORTH))
    sigma = max(math.sqrt(variance), FINEST * series.kind.first_sigma)

    steps = optimum.parts[term + 1].residuals
    spare = (1 - optimum.leverage(term + 1)).sum()
    lasting *= math.sqrt((steps @ steps + FIRST_WORTH) / (spare + FIRST_WORTH))
    unexplained = series.stated**2 / float(np.median(series.count)) - sigma**2
    sigma = max(math.sqrt(sigma**2 + max(unexplained - lasting**2, 0.0)), LEAST_FRESH * lasting)
    return Levels(
        Noise(sigma, noise.reach, counts / counts.sum()),
        max(lasting, LEAST_LASTING * sigma),
        series.point_roughness * by_link[series.link],
    )


def _wheels(fit: PoseFit) -> tuple[Floats, Floats | float]:
    """Each body's levels, and how much worse they are for a few seconds, as on a loose floor."""
    if not len(knots := fit.layout.strides.knot):
        return fit.wheels, 1.0
    part, body = fit.optimum.parts[STRIDES], fit.layout.unknowns.node[knots]
    rows = np.array([part.weights * part.residuals**2, 1 - fit.optimum.leverage(STRIDES)])
    rows = rows.reshape(2, -1, 3) * ~fit.slips[:, None]
    wheels, bumps = fit.wheels.copy(), np.ones(len(knots)) * fit.bumps
    for node in fit.layout.log.reckonings:
        own, width = body == node, RECENT_S / fit.layout.log.steps[node]
        squares, spare = np.add.reduceat(rows[:, own].sum(axis=1), [0, 2], axis=1)
        squares, spare = squares + FIRST_WORTH * FIRST_LEVELS / wheels[node], spare + FIRST_WORTH
        wheels[node] *= squares / spare
        sums = gaussian_filter1d(rows[:, own].sum(axis=2), width, mode="constant") * width * 2.5
        usual = squares.sum() / spare.sum()
        bumps[own] = (sums[0] * bumps[own] / usual + BUMP_WORTH) / (sums[1] + BUMP_WORTH)
    return np.maximum(wheels, np.array([WHEELS[0], TURNS[0]]) / 10), np.maximum(bumps, 1.0)


def _slips(fit: PoseFit) -> Bools:
    """A slip lasts for seconds. And nothing tells when, in a gap, a body was carried off."""
    layout, knots, unknowns = fit.layout, fit.layout.strides.knot, fit.layout.unknowns
    errors = fit.optimum.parts[STRIDES].residuals.reshape(-1, 3)
    is_gross = (errors**2 / fit.stride_variances).sum(axis=1) > GROSS**2
    is_gross &= np.linalg.norm(errors, axis=1) > JOLT
    is_heard = np.zeros(len(knots), dtype=bool)
    for index, series in enumerate(layout.log.series):
        fits, counts = np.abs(fit.errors(index)) < FITS, np.zeros((2, len(unknowns.node)))
        for bodies in series.bodies.T if series.kind.ends > 1 else ():
            own = layout.log.moves[bodies]
            np.add.at(
                counts, (fits[own] * 1, unknowns.between(bodies[own], series.time[own])[0]), 1
            )
        misses, hits = convolve1d(counts, np.ones(5), mode="constant")[:, knots]
        is_gross, is_heard = is_gross | (misses > hits + 4), is_heard | (counts[1, knots] > 0)
    slips, bumps = fit.slips.copy(), np.ones(len(knots)) * fit.bumps
    for body in layout.log.reckonings:
        own = np.flatnonzero(unknowns.node[knots] == body)
        time = unknowns.time[knots[own]]
        slips[own] |= near(time, time[(is_gross & ~fit.slips)[own]], RECENT_S, RECENT_S)
        stretch = np.cumsum(is_heard[own])
        is_gap = np.bincount(stretch)[stretch] * layout.log.steps[body] > RECENT_S
        is_rough = near(time, time[(bumps > ROUGH)[own]], RECENT_S / 2, RECENT_S / 2) & is_gap
        slips[own] |= np.isin(stretch, stretch[slips[own] | is_rough])
    return slips
