"""What each row of a path may claim."""

from collections.abc import Iterable
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

import numpy as np

from boxloc.smoothing.rivals import Ways
from boxloc.smoothing.search import Searched
from boxloc.smoothing.uncertainty import Covariances
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.hybrid.fitting.rivals import LEAST_ODDS
from boxloc_core.hybrid.fitting.verdicts import FAR_OUTSIDE, MOST_WIDENING, WIDEST

FITS = 4.0
"""In sigmas: a link that is further off does not bear a place out."""
COASTING_S = 2.0
"""A row is `located` no further from a snapshot that fixes it, unless readings are that seldom."""


class Verdict(IntEnum):
    LOCATED = 0
    AMBIGUOUS = 1
    WIDE = 2
    MISFIT = 3
    UNHEARD = 4
    """It had too few links, or its group of moving nodes had."""


class PathRows(NamedTuple):
    time: Floats
    position: Floats
    velocity: Floats
    covariance: Floats
    verdict: Ints
    rival: Floats
    """The other place of an ambiguous row."""
    odds: Floats
    """Of that, against the row's own."""
    heading: Floats | None = None
    """Shape (rows, 2): the heading and its sigma; NaN where it is not known."""


def judge_path(found: Searched, covariances: Covariances, node: int, times: Floats) -> PathRows:
    fit, problem, unknowns = found.fit, found.fit.problem, found.fit.problem.unknowns
    knot, between = unknowns.between(np.full(len(times), node), times)
    place, motion = (unknowns.blend(knot, between.weights[:, row]) for row in (0, 1))
    agility = fit.parameters.agility[np.searchsorted(unknowns.intervals, knot)]
    covariance = covariances.of(place)
    covariance += (between.variance[:, None] * agility)[:, None] * np.eye(problem.dim)
    spread, coasting = np.einsum("nii->n", covariance), max(COASTING_S, 1.5 * problem.habit[node])
    heard, fitting, length = _links_by_snapshot(found, node)
    when = found.snapshots.time
    # A long ellipse lies along a ring, which bends away from it by s² / 2r.
    radius = np.interp(times, when[heard > 0], length[heard > 0]) if heard.any() else problem.reach
    covariance += (3 * np.minimum(spread / (2 * radius), radius) ** 2)[:, None, None] * np.eye(
        problem.dim
    )

    position, velocity = place.read(fit.state), motion.read(fit.state)
    rivals = chain(
        (one for ways in found.ways for one in _rivals_near(ways, node, when, times, coasting)),
        (
            (place.read(twin.state) - position, np.full(len(times), twin.odds), 0 * covariance)
            for twin in found.twins
            if twin.odds > LEAST_ODDS
        ),
    )
    gap, odds, widening = among_rivals(covariance, rivals)
    # Once a link is thrown out, it takes a spare one to show that the right one went.
    is_fixed = (fitting >= problem.dim + (fitting < heard)) & (2 * fitting >= heard)
    verdict = np.select(
        [
            ~near(times, when[(heard >= problem.dim) & found.is_tied[:, node]], coasting, coasting),
            ~near(times, when[is_fixed], coasting, coasting) | fit.is_senseless,
            spread > (WIDEST * problem.reach) ** 2,
            odds > 0,
        ],
        [Verdict.UNHEARD, Verdict.MISFIT, Verdict.WIDE, Verdict.AMBIGUOUS],
        Verdict.LOCATED,
    )
    return PathRows(times, position, velocity, covariance + widening, verdict, position + gap, odds)


def among_rivals(
    covariance: Floats, rivals: Iterable[tuple[Floats, Floats, Floats]]
) -> tuple[Floats, Floats, Floats]:
    """By row: how far off its likeliest separate rival is, that's odds, and a covariance to add.

    A rival is how far off it is, its odds, and how exactly that is known.
    """
    gap, odds, widening = np.zeros(covariance.shape[:2]), np.zeros(len(covariance)), 0 * covariance
    for other, chance, blur in rivals:
        squared = (other * np.linalg.solve(covariance + blur, other[..., None])[..., 0]).sum(1)
        share = chance / (1 + chance)
        is_far = (squared > FAR_OUTSIDE**2) | (squared * share > MOST_WIDENING)
        is_new = is_far & (chance > odds)
        gap[is_new], odds[is_new] = other[is_new], chance[is_new]
        moment = share[:, None, None] * other[:, :, None] * other[:, None]
        is_more = np.einsum("nii->n", moment - widening) > 0
        widening[is_more] = moment[is_more]
    return gap, odds, widening


def _links_by_snapshot(found: Searched, node: int) -> tuple[Floats, Floats, Floats]:
    """How many the node has, how many of them fit, and their mean length."""
    snapshots = found.snapshots
    own = (snapshots.a == node) | (snapshots.b == node)
    fits = np.abs(snapshots.error) < FITS * snapshots.roughness * found.fit.whole_sigma
    heard, fitting, metres = (
        np.bincount(snapshots.moment[own], values[own], len(snapshots.time)).astype(float)
        for values in (own, fits, snapshots.distance)
    )
    return heard, fitting, metres / np.maximum(heard, 1)


def _rivals_near(
    ways: Ways, node: int, snapshot_times: Floats, times: Floats, coasting: float
) -> list[tuple[Floats, Floats, Floats]]:
    """In the snapshot before each time and in the one after: how far off the node's weightiest
    rival place is, its odds, and how exactly that snapshot alone gives a place."""
    if node not in ways.members:
        return []
    member, candidates = int(np.searchsorted(ways.members, node)), ways.candidates
    gaps = candidates.places[:, :, member] - candidates.places[:, :1, member]
    odds = np.exp(np.minimum(ways.excess[:, :1] - ways.excess, 0.0))
    odds *= odds > LEAST_ODDS
    pick, when = (odds * (gaps**2).sum(axis=2)).argmax(axis=1), snapshot_times[candidates.moments]
    after = np.searchsorted(when, times).clip(max=len(when) - 1)
    return [
        (
            gaps[side, pick[side]],
            odds[side, pick[side]] * (np.abs(when[side] - times) <= coasting),
            candidates.covariance[side, member],
        )
        for side in ((after - 1).clip(min=0), after)
    ]


def near(times: Floats, others: Floats, before: float, after: float) -> Bools:
    """Which lie no more than so long before or after one of the `others`, which are in order."""
    first = np.searchsorted(others, times - after)
    return np.asarray(first < np.searchsorted(others, times + before, "right"))
