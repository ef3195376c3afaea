"""Which nodes of a log moved, told from how their ranges change.

Without times, a link's rows are taken to be in the order in which they were read. A link's noise
shows in the second differences of its readings, which steady movement does not touch. A link has
changed if its running median swings by much more than that. A node has moved if most of its links
have, and neither chance nor obstacles explain it. One that jumps too far between readings for that
gives itself away otherwise: its ranges scatter widely, yet those of each moment meet in a point.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boxloc.network.links import SIGMAS_PER_MEDIAN_DEVIATION, Links, group_medians
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.model.measurements import Measurements

LEAST_READINGS = 3
WINDOW = (3, 9)
"""The readings under one median: enough to outvote a wild one, and too few to hide a walk."""
SWING_SIGMAS = 4.0
IGNORED_SHARE = 0.03
"""Of a link's medians, at either extreme."""
DRIFT_SIGMAS = 3.0
"""An error that drifts slowly passes through about so many of its sigmas in one log."""
ORDER_SIGMAS = 3.0
"""Readings in random order seem so orderly once in 700 times, whatever their distribution."""
STAGES = 32
"""The points of the log at which links are compared."""
AT_ONCE = 0.75
"""An obstacle blocks no larger share of a node's links at one stage."""
LEAST_MOMENTS = 8
FLAT_SHARE = 0.05
"""Anchors that are thinner than this share of their extent tell nothing across it."""


@dataclass(frozen=True, eq=False)
class Motion:
    moved: Bools
    """By node."""
    swing: Floats
    """By link: how far its reading changed, or 0 if by no more than its noise."""


@dataclass(frozen=True, eq=False)
class _Series:
    """The usable readings, by link and then in the order in which they were read."""

    link: Ints
    moment: Floats
    """The time, or else the row."""
    value: Floats
    """Larger for a longer link, and less the median of its direction, which has its own bias."""
    sizes: Ints
    """By link."""

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    def of(self, link: int) -> slice:
        return slice(self.starts[link], self.starts[link] + self.sizes[link])


def find_motion(
    readings: Measurements, links: Links, anchors: Floats, rise: Floats, sigma: float | None
) -> Motion:
    """`anchors`, `rise` and `sigma` are the network's."""
    count, is_anchor = len(anchors), ~np.isnan(anchors[:, 0])
    if not len(links) or len(readings.value) < len(links) + LEAST_READINGS - 1:
        return Motion(np.zeros(count, bool), np.zeros(len(links)))
    series, is_sorted = _in_order(readings, links, count)
    judged, least = series.sizes >= LEAST_READINGS, _least_swing(readings, links, sigma)
    limit = np.maximum(SWING_SIGMAS * _noise(series), least)
    low, high, course = _courses(series)
    changed = judged & (high - low > limit) & (not is_sorted)

    def per_node(these: Bools | Floats, other_end: Bools | None = None) -> Floats:
        """The sum over its links, or over those that lead to such nodes."""
        counts = np.ones(count) if other_end is None else other_end
        weights = np.append(these * counts[links.b], these * counts[links.a])
        return np.asarray(np.bincount(np.append(links.a, links.b), weights, count), float)

    def mostly_changed(other_end: Bools | None = None) -> Bools:
        some, total = per_node(changed, other_end), per_node(judged, other_end)
        return np.asarray((2 * some >= total) & (some >= np.minimum(total, 2)))

    suspects = mostly_changed() & (per_node(changed) > 0) & ~is_anchor
    if suspects.any():
        # An obstacle only lengthens links, and few at a time.
        shortened = per_node(changed & (-low > np.maximum(limit / 2, high / 4))) > 0
        away = [per_node(changed & (np.abs(stage) > limit / 2)) for stage in course]
        at_once = np.max(away, axis=0) > AT_ONCE * per_node(judged)
        # A short log cannot be very orderly; it must then be nearly as much so as it can.
        root = np.sqrt(np.maximum(per_node(judged), 1))
        order, utmost = (per_node(one * judged) / root for one in _orderliness(series))
        orderly = order > np.minimum(ORDER_SIGMAS, 0.75 * utmost)
        # Wild readings, or someone who walks by, may give one of these signs, but not two.
        suspects &= np.sum([shortened, at_once, orderly], axis=0) >= 2
    # One that stands among walkers is cleared by its links to those that stand too.
    cleared = ~mostly_changed(~suspects) & (per_node(judged & ~changed, ~suspects) >= 2)
    moved, swing = suspects & ~cleared, np.where(changed, high - low, 0.0)

    scatter = _scatter(series.value, series.link, len(links))
    wide = (series.sizes >= LEAST_MOMENTS) & (scatter > least) & readings.kind.is_sharp
    for node in np.flatnonzero((per_node(wide, is_anchor) > 1) & ~is_anchor & ~moved):
        own = np.flatnonzero((links.a == node) | (links.b == node))
        centres = anchors[links.a[own] + links.b[own] - node]
        usable = ~np.isnan(centres[:, 0]) & (series.sizes[own] >= LEAST_MOMENTS)
        spokes = own[usable]
        ranges = _moments(series, spokes) + links.distance[spokes]
        left = _left_by_places(centres[usable], ranges, rise[spokes])
        if np.median(scatter[spokes]) > SWING_SIGMAS * left:
            moved[node], swing[own] = True, SWING_SIGMAS * scatter[own]
    return Motion(moved, swing)


def _in_order(readings: Measurements, links: Links, count: int) -> tuple[_Series, bool]:
    """And whether the rows have no times and were sorted by value, so that their order is lost."""
    time = readings.time
    is_timed = time is not None and not np.isnan(time).all()
    moment = time if time is not None and is_timed else np.arange(float(len(readings.value)))
    rows = np.flatnonzero(~np.isnan(moment) & readings.kind.is_possible(readings.value))
    a, b = readings.a[rows], readings.b[rows]
    link = np.searchsorted(links.a * count + links.b, np.minimum(a, b) * count + np.maximum(a, b))
    order = np.lexsort((moment[rows], link))
    link, way, rows = link[order], (2 * link + (a > b))[order], rows[order]
    value = readings.kind.growth * readings.value[rows]
    steps = np.diff(value)[way[1:] == way[:-1]]
    is_sorted = not is_timed and bool((steps >= 0).all() or (steps <= 0).all())
    value = value - group_medians(value, way, 2 * len(links))[way]
    return _Series(link, moment[rows], value, np.bincount(link, minlength=len(links))), is_sorted


def _least_swing(readings: Measurements, links: Links, sigma: float | None) -> Floats:
    """Errors as large as the stated ones may drift slowly, as signal strength does by fading."""
    kind = readings.kind
    drift = DRIFT_SIGMAS * np.nan_to_num(links.sigma, nan=sigma or 0.0)
    if not kind.is_sharp:
        factor, value_at = np.exp(DRIFT_SIGMAS * kind.log_sigma / 2), np.vectorize(kind.value_at)
        drift = np.abs(value_at(links.distance * factor) - value_at(links.distance / factor))
    return np.asarray(np.maximum(kind.least_swing(links.distance), drift))


def _scatter(errors: Floats, group: Ints, groups: int) -> Floats:
    return group_medians(np.abs(errors), group, groups) * SIGMAS_PER_MEDIAN_DEVIATION


def _noise(series: _Series) -> Floats:
    link = series.link
    bends = np.where(link[2:] == link[:-2], np.diff(series.value, 2), np.nan)
    own = _scatter(bends, link[2:], len(series.sizes)) / np.sqrt(6)
    known = own[~np.isnan(own)]
    return np.asarray(np.fmax(own, np.median(known) if len(known) else 0.0))


def _courses(series: _Series) -> tuple[Floats, Floats, Floats]:
    """By link, its running median: the lowest, the highest, and a row for each of the `STAGES`."""
    link, sizes = series.link, series.sizes
    window = np.where(sizes < 2 * WINDOW[0], 1, np.clip(sizes // 16, *WINDOW))
    windows = np.maximum(sizes // window, 1)
    rank, first = np.arange(len(link)) - series.starts[link], np.cumsum(windows) - windows
    group = first[link] + np.minimum(rank // window[link], windows[link] - 1)
    medians = np.nan_to_num(group_medians(series.value, group, int(windows.sum()), lower=True))
    ordered = medians[np.lexsort((medians, np.repeat(np.arange(len(sizes)), windows)))]
    ignored = (IGNORED_SHARE * windows).astype(np.int64)
    stages = np.outer((np.arange(STAGES) + 0.5) / STAGES, windows).astype(np.int64)
    return ordered[first + ignored], ordered[first + windows - 1 - ignored], medians[first + stages]


def _orderliness(series: _Series) -> tuple[Floats, Floats]:
    """By link, in sigmas: how alike successive readings are, and how alike they could be.

    It is von Neumann's ratio of the ranks, so wild readings count no more than others.
    """
    link, count, sizes = series.link, len(series.sizes), np.maximum(series.sizes, LEAST_READINGS)
    keys = link * len(link) + np.unique(series.value, return_inverse=True)[1]
    _, tie, tied = np.unique(keys, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(tied) - tied / 2)[tie] - (series.starts + series.sizes / 2)[link]
    steps = np.bincount(link[1:], np.diff(ranks) ** 2 * (link[1:] == link[:-1]), count)
    spread = np.bincount(link, ranks**2, count)
    ratio = np.divide(steps, spread, out=np.full(count, 2.0), where=spread > 0)
    sigma = 2 * np.sqrt((sizes - 2) / (sizes**2 - 1))
    return (2 - ratio) / sigma, (2 - 12 / (sizes * (sizes + 1))) / sigma


def _moments(series: _Series, links: Ints) -> Floats:
    """Shape (moments, links): readings that were taken at about the same time."""
    spans = [series.of(link) for link in links]
    if np.ptp(series.sizes[links]) == 0:
        return np.column_stack([series.value[span] for span in spans])
    leading = min((series.moment[span] for span in spans), key=lambda moments: moments[0])
    following = (np.searchsorted(series.moment[span][:-1], leading) for span in spans)
    return np.column_stack(
        [series.value[span][rows] for span, rows in zip(spans, following, strict=True)]
    )


def _left_by_places(centres: Floats, ranges: Floats, rise: Floats) -> float:
    """The most noise that remains if each row has a place of its own; infinite if any would fit."""
    centred, dim = centres - centres.mean(axis=0), centres.shape[1]
    if (spare := len(centres) - dim) < 1:
        return np.inf
    _, extents, axes = np.linalg.svd(centred, full_matrices=False)
    along = centred @ axes[extents > FLAT_SHARE * extents[0]].T
    # Subtracting the mean of the spheres' equations leaves linear ones.
    level = ranges**2 - rise**2
    feet = ((along**2).sum(axis=1) - level) @ np.linalg.pinv(2 * along).T
    squares = ((feet[:, None] - along) ** 2).sum(axis=2)
    if along.shape[1] < dim:
        squares += np.maximum((level - squares).mean(axis=1, keepdims=True), 0.0)
    errors = ranges - np.sqrt(squares + rise**2)
    errors -= np.median(errors, axis=0)
    doubt = np.exp(ORDER_SIGMAS / np.sqrt(spare * len(errors)))  # Few may be small by chance.
    return float(doubt * np.median(np.sqrt((errors**2).sum(axis=1) / spare)))
