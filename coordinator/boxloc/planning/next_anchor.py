"""Where one more anchor helps most: every place of a lattice is tried."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from boxloc.network.ceiling import LEVEL_METRES
from boxloc.planning.coverage import Coverage, Outlook, cell_centres, cell_edges
from boxloc_core.arrays import Floats

PLACES, CANDIDATES = 200, 100
"""Within one anchor's reach."""
MOST_REACHES = 25
"""A larger floor is searched more coarsely."""
NEAREST = 12
FINALISTS, FINER = 6, 12
"""The best few are compared again, at so many times the places."""
BELOW_TAGS = 0.7
"""Metres. In 3D, an anchor so far below the tags is tried beside one as high as the highest."""


def with_next_anchor(coverage: Coverage) -> Coverage:
    """The new anchor is the last. It mends gaps first, then mirror images, and then errors."""
    site, box, earshot = coverage.site, coverage.box, coverage.earshot
    reaches = float(np.clip((box[1] - box[0]).prod() / (math.pi * earshot**2), 1, MOST_REACHES))
    places = coverage.lattice(*cell_centres(box, PLACES * reaches))
    x, y = cell_edges(box, CANDIDATES * reaches)
    spots = coverage.lattice(x, y)[:, :2]
    # Beside another anchor it would share that one's errors, which the bound does not know.
    room = KDTree(site.anchors[:, :2]).query(spots)[0]
    spots = spots[room >= min(x[1] - x[0], y[1] - y[0], np.median(room))]
    pairs = KDTree(spots).sparse_distance_matrix(
        KDTree(places[:, :2]), min(earshot, 1e9), output_type="ndarray"
    )
    spot, place = pairs["i"], pairs["j"]
    anchors = coverage.nearest(places, NEAREST)
    before, tried = _losses(coverage, coverage.judge(places, anchors)), []
    for z in _heights(coverage):
        trial = _with_anchor(coverage, np.append(spots[0], z))
        rest = [*z, trial.site.anchor_sigma[-1]]
        new = np.column_stack([spots, np.tile(rest, (len(spots), 1))])
        changes = np.zeros(len(spots))
        if len(pairs):
            after = trial.judge(places[place], np.hstack([anchors[place], new[spot, None]]))
            np.add.at(changes, spot, _losses(trial, after) - before[place])
        best = new[changes.argsort(kind="stable")[:FINALISTS], :-1].round(3)
        tried += [_with_anchor(coverage, position) for position in best]
    finer = coverage.lattice(*cell_centres(box, PLACES * (FINER + reaches)))
    return min(
        tried, key=lambda one: _losses(one, one.judge(finer, one.nearest(finer, NEAREST))).sum()
    )


def _losses(coverage: Coverage, outlook: Outlook) -> Floats:
    """In metres. Each anchor that a place lacks counts as an error of a link's length."""
    dim, reach = coverage.site.dim, coverage.reach
    lacking = np.where(outlook.has_too_few, dim + 1 - outlook.heard, outlook.has_image)
    return np.asarray(np.sqrt(outlook.variances.sum(axis=1)) + reach * lacking)


def _heights(coverage: Coverage) -> list[list[float]]:
    """The new anchor's z, in each trial; none on a flat site."""
    z = coverage.site.surveyed[:, 2:]
    if coverage.site.dim == 2:
        return [np.median(z, axis=0).tolist()] if z.size else [[]]
    low, high = min(z.min(), coverage.height - BELOW_TAGS), z.max()
    return [[high], [low if high - low > LEVEL_METRES else high + 2.0]]


def _with_anchor(coverage: Coverage, position: Floats) -> Coverage:
    site = coverage.site
    site = replace(
        site,
        ids=(*site.ids, ""),
        anchors=np.vstack([site.anchors, position[: site.dim]]),
        anchor_sigma=np.append(site.anchor_sigma, np.median(site.anchor_sigma)),
        heights=None if site.heights is None else np.append(site.heights, position[2]),
    )
    return replace(coverage, site=site)
