"""The paper's refinement: several boxes for each propagated box, which keeps the ring's hole.

The receiver covers every ring with the cells of one grid. Two messages then meet only in coincident
boxes, so Algorithm 1 becomes a product cell by cell, and leaving a neighbour out a division.
"""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.box_bp.grid import BoxGrid
from boxloc_core.box_bp.messages import Evidence
from boxloc_core.boxes import from_corners, intersect, merge_each, widths

SLABS_PER_AXIS = 8
MOST_ZOOMS = 5
"""This bounds memory too, since each zoom can add up to `SLABS_PER_AXIS` slabs to an axis."""
FINEST_CELL = 0.5
"""Cells need be no smaller than this share of the thinnest ring."""
WORTHWHILE_ZOOM = 3.0
"""Look again while that gives cells smaller than the likely ones by this factor of volume."""
MISS = 1e-3
"""What a message gives a cell outside its rings, against 1 for its best: no product is empty."""
NEGLIGIBLE = 5e-3
"""A cell is dropped if it weighs less than this share of the heaviest."""
SHARP_SENDER = 2.0
"""A message counts in full if its sender's boxes span at most this many ring thicknesses."""
WRONG_SHARE = 0.25
"""The share of the neighbours whose squares may miss the region that is searched."""


def fuse_rings(evidence: Evidence, area: Floats, count: int) -> tuple[Floats, Floats]:
    """Boxes and weights, a row without each neighbour and then the belief."""
    dim = area.shape[-1]
    fine_enough = ((evidence.longest - evidence.shortest).min() * FINEST_CELL) ** dim
    senders = evidence.hulls
    exponents = _tempering(evidence, senders)
    grid = BoxGrid.over(_search_region(evidence, senders, area), SLABS_PER_AXIS**dim)
    weights = leave_each_out(ring_densities(grid, evidence) ** exponents, grid.volumes)
    for _ in range(MOST_ZOOMS):
        coarse = weights[-1] @ grid.volumes
        if coarse < fine_enough:
            break
        closer = grid.zoomed(weights.sum(axis=0), SLABS_PER_AXIS)
        if closer.volumes.min() * WORTHWHILE_ZOOM > coarse:
            break
        grid = closer
        weights = leave_each_out(ring_densities(grid, evidence) ** exponents, grid.volumes)
    used = weights.any(axis=0)
    return merge_each(grid.boxes[used], weights[:, used], count)


def ring_densities(grid: BoxGrid, evidence: Evidence) -> Floats:
    """Each message's density in each cell, up to a factor; shape (neighbours, cells).

    A box's ring holds the share of a cell by which the predicted distance meets the measured one:
    the innovation of Algorithm 2.
    """
    neighbours, count, _, dim = evidence.boxes.shape
    sources = evidence.boxes.reshape(-1, 2, dim).T
    nearest = farthest = np.zeros(neighbours * count, np.float32)
    for (lo, hi), (source_lo, source_hi) in zip(grid.slabs, sources, strict=True):
        # Single precision is ample for differences, and halves the time.
        ahead = (lo[:, None] - source_hi).astype(np.float32)
        behind = (source_lo - hi[:, None]).astype(np.float32)
        nearest = nearest[..., None, :] + np.maximum(np.maximum(ahead, behind), 0) ** 2
        farthest = farthest[..., None, :] + np.minimum(ahead, behind) ** 2
    nearest, farthest = np.sqrt(nearest), np.sqrt(farthest)
    met = np.minimum(farthest, evidence.longest.astype(np.float32).repeat(count))
    met -= np.maximum(nearest, evidence.shortest.astype(np.float32).repeat(count))
    shares = np.maximum(met, 0) / (farthest - nearest + np.float32(1e-9))
    by_neighbour = shares.reshape(-1, neighbours, count).transpose(1, 0, 2)
    densities: Floats = (by_neighbour @ evidence.weights[..., None].astype(np.float32))[..., 0]
    return densities.astype(np.float64)


def leave_each_out(densities: Floats, volumes: Floats) -> Floats:
    """The cells' weights under all messages but one, for each in turn, and then under all."""
    logs = np.zeros((len(densities) + 1, len(volumes)))
    logs[:-1] = np.log(densities / (densities.max(axis=1, keepdims=True) + 1e-30) + MISS)
    logs = logs.sum(axis=0) - logs
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    weights *= (weights > NEGLIGIBLE) * volumes
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _tempering(evidence: Evidence, senders: Floats) -> Floats:
    """The power to which each message is raised: the vaguer its sender, the flatter it gets.

    Vague neighbours mostly repeat the same few anchors. Multiplied in full, their slopes would pull
    the sensors on the rim inward, and fold whole groups over.
    """
    sharp = SHARP_SENDER * (evidence.longest - evidence.shortest)
    exponents: Floats = sharp / np.maximum(widths(senders).max(axis=1), sharp)
    return exponents[:, None]


def _search_region(evidence: Evidence, senders: Floats, area: Floats) -> Floats:
    """Where the area and most of the neighbours' squares overlap; failing that, the area."""
    reach = evidence.longest[:, None]
    lo, hi = senders[:, 0] - reach, senders[:, 1] + reach
    ignored = min(1 + int(WRONG_SHARE * len(evidence)), len(evidence) - 1)
    squares = from_corners(np.sort(lo, axis=0)[-1 - ignored], np.sort(hi, axis=0)[ignored])
    region = intersect(squares, area)
    return region if (widths(region) > 0).all() else area
