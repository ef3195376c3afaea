"""Where a node, or a few together, could be in each snapshot if the others are where they seem."""

from typing import NamedTuple

import numpy as np

from boxloc.smoothing.problem import LogProblem
from boxloc.smoothing.snapshots import Snapshots
from boxloc_core.arrays import Floats, Ints
from boxloc_core.hybrid.fitting.trilateration import mirrored
from boxloc_core.model.kinds.range import link_geometry
from boxloc_core.model.noise import SLIGHT_SIGMAS, lopsided_cauchy

CROSSINGS = 3
"""So many sets of links are tried, since any one may hold an outlier."""
WIDENINGS = (8.0, 4.0, 2.0, *[1.0] * 7)
"""Of the loss, in each Gauss-Newton step."""
MOST_ENTRIES = 1_000_000


class Candidates(NamedTuple):
    moments: Ints
    """The snapshots in which the members hear enough others."""
    places: Floats
    """Shape (moments, candidates, members, dim). The first began where the members are, and the
    second at their mirror image."""
    costs: Floats
    covariance: Floats
    """Shape (moments, members, dim, dim), of the first."""


class _Links(NamedTuple):
    """Those of the members, padded to one number in each snapshot."""

    signs: Floats
    """Shape (moments, links, members): 1 at the first end, and -1 at a second that is a member."""
    others: Floats
    """Where the second end is, if it is no member."""
    is_outer: Floats
    """1 for a link to one that is no member."""
    distance: Floats
    rise: Floats
    precision: Floats
    """One over the sigma; zero for padding."""
    blocked: Floats
    """The share of the log in which the link reads far too long."""


def find_candidates(
    problem: LogProblem,
    snapshots: Snapshots,
    places: Floats,
    members: Ints,
    sigma: float,
    rng: np.random.Generator,
) -> Candidates | None:
    """`places` has every node in every snapshot. None if the members never hear enough others."""
    moments, links = _gathered(snapshots, places, members, sigma)
    if not len(moments):
        return None
    present = places[moments[:, None], members]
    starts = [present, mirrored(present, links.others[:, None], links.is_outer[:, None])]
    if len(members) == 1:
        starts += [place[:, None] for _ in range(CROSSINGS) for place in _crossings(links, rng)]
    else:  # A group has too many shapes to try, but one that fits now will nearly fit next.
        starts += [np.roll(present, shift, axis=0) for shift in (-1, 1)]
    stacked = np.stack(starts, axis=1)
    size = max(MOST_ENTRIES // (stacked[0].size * links.signs.shape[1]), 1)
    parts = [
        _settled(problem, stacked[rows], _Links(*(one[rows] for one in links)), sigma)
        for first in range(0, len(moments), size)
        for rows in [slice(first, first + size)]
    ]
    return Candidates(moments, *map(np.concatenate, zip(*parts, strict=True)))


def _gathered(
    snapshots: Snapshots, places: Floats, members: Ints, sigma: float
) -> tuple[Ints, _Links]:
    count, nodes, dim = places.shape
    index = np.full(nodes, -1)
    index[members] = np.arange(len(members))
    rows = np.flatnonzero((index[snapshots.a] >= 0) | (index[snapshots.b] >= 0))
    a, b, moment = snapshots.a[rows], snapshots.b[rows], snapshots.moment[rows]
    own = np.where(index[a] >= 0, a, b)
    other = a + b - own
    is_outer = index[other] < 0
    heard = np.bincount(np.unique((moment * nodes + other)[is_outer]) // nodes, minlength=count)
    kept = heard[moment] >= dim
    rows, own, other, moment, is_outer = (one[kept] for one in (rows, own, other, moment, is_outer))
    moments, first, row = np.unique(moment, return_index=True, return_inverse=True)
    slot = np.arange(len(rows)) - first[row]
    shape = len(moments), int(slot.max(initial=0)) + 1

    def padded(values: Floats, filling: float) -> Floats:
        table = np.full((*shape, *values.shape[1:]), filling)
        table[row, slot] = values
        return table

    signs = np.zeros((*shape, len(members)))
    signs[row, slot, index[own]] = 1.0
    signs[row[~is_outer], slot[~is_outer], index[other[~is_outer]]] = -1.0
    return moments, _Links(
        signs,
        padded(places[moment, other] * is_outer[:, None], 0.0),
        padded(is_outer * 1.0, 0.0),
        padded(snapshots.distance[rows], 1.0),
        padded(snapshots.rise[rows], 0.0),
        padded(1 / (sigma * snapshots.roughness[rows]), 0.0),
        padded(_blocked_shares(snapshots, rows, own * nodes + other, sigma), 0.0),
    )


def _blocked_shares(snapshots: Snapshots, rows: Ints, pairs: Ints, sigma: float) -> Floats:
    is_long = snapshots.error[rows] > SLIGHT_SIGMAS * sigma * snapshots.roughness[rows]
    link = np.unique(pairs, return_inverse=True)[1]
    return np.asarray((np.bincount(link, is_long) / (np.bincount(link) + 1))[link])


def _crossings(links: _Links, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The two points where the circles or spheres of a few links meet, or nearly do."""
    count, _, dim = links.others.shape
    picks = np.argsort(rng.random(links.is_outer.shape) - links.is_outer, axis=1)[:, :dim]
    rows = np.arange(count)[:, None]
    centres = links.others[rows, picks]
    squares = np.maximum(links.distance**2 - links.rise**2, 0.0)[rows, picks]
    spokes = centres[:, 1:] - centres[:, :1]
    along = (squares[:, :1] - squares[:, 1:] + (spokes**2).sum(axis=2)) / 2
    gram = spokes @ spokes.swapaxes(1, 2) + 1e-6 * (squares[:, :1, None] + 1) * np.eye(dim - 1)
    foot = (np.linalg.solve(gram, along[..., None]) * spokes).sum(axis=1)
    normal = np.cross(*spokes.swapaxes(0, 1)) if dim == 3 else spokes[:, 0, ::-1] * [-1, 1]
    normal /= np.linalg.norm(normal, axis=1, keepdims=True) + 1e-12
    # Never quite on the line, where no pull would take it to either side.
    height = np.sqrt(np.maximum(squares[:, 0] - (foot**2).sum(axis=1), 0.01 * squares[:, 0]))
    foot *= np.minimum(np.sqrt(squares[:, :1] / ((foot**2).sum(1, keepdims=True) + 1e-12)), 1.0)
    middle, aside = centres[:, 0] + foot, height[:, None] * normal
    return middle + aside, middle - aside


def _settled(
    problem: LogProblem, places: Floats, links: _Links, sigma: float
) -> tuple[Floats, Floats, Floats]:
    """Each candidate at its nearest minimum, its cost there, and the first one's covariance."""
    signs, others, _, distance, rise, precision, blocked = (one[:, None] for one in links)
    kind, reach, (count, starts, members, dim) = problem.network.kind, problem.reach, places.shape
    precision = precision / kind.lever(distance, reach)
    for widening in (*WIDENINGS, None):
        length, direction = link_geometry(signs @ places - others, rise, reach)
        excess, slope = kind.excess(distance, length, reach)
        errors = excess * precision
        costs, weights = lopsided_cauchy(errors / (widening or 1.0))
        outside = 0 * places
        if problem.bounds is not None:
            outside = (places.clip(*problem.bounds) - places) / sigma
        along = direction * (slope * precision)[..., None]
        slopes = (signs[..., None] * along[:, :, :, None]).reshape(count, starts, -1, members * dim)
        weighted = slopes.swapaxes(2, 3) * weights[:, :, None]
        # A ring is curved: the worse it fits, the less its tangent is to be followed.
        bending = (weights * np.abs(errors) * slope * precision / length)[:, :, None] @ np.abs(
            signs
        )
        firmness = bending.swapaxes(2, 3) / 2 + reach**-2 + (outside != 0) / sigma**2
        information = weighted @ slopes + firmness.reshape(count, starts, -1, 1) * np.eye(
            members * dim
        )
        if widening:
            pull = weighted @ errors[..., None] + outside.reshape(count, starts, -1, 1) / sigma
            places = places + np.linalg.solve(information, pull).reshape(places.shape)
    covariance = np.linalg.inv(information[:, 0]).reshape(count, members, dim, members, dim)
    # A link that is often blocked says little against a place by reading long.
    chance = (errors > 0) * blocked / (1 - blocked) * sigma / (reach / 2)
    costs = -np.logaddexp(-costs, np.log(chance + 1e-300))
    total = costs.sum(axis=2) + (outside**2).sum(axis=(2, 3)) / 2
    return places, total, np.einsum("kmimj->kmij", covariance)
