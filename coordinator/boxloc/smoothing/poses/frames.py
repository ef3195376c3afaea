"""How far the taped anchors and the readings fix a surveyed map's frame of reference."""

import numpy as np
from scipy.linalg import block_diag

from boxloc.smoothing import frames
from boxloc.smoothing.frames import Placement, Side, free_motions
from boxloc.smoothing.poses.layout import PoseLayout
from boxloc.smoothing.poses.log import PoseLog
from boxloc_core.arrays import Floats
from boxloc_core.fusion.rows import ANY_HEADING
from boxloc_core.model.kinds.kind import HEADING, Z


def place(log: PoseLog, points: Floats, sigma: float) -> tuple[Placement, Side]:
    """Onto the taped anchors, or by convention. `points` is NaN for nodes that are not placed."""
    axes, is_placed = _turning_axes(log), ~np.isnan(points[:, 0])
    flat, side = frames.place(
        *(log.network, points[:, :axes], log.anchors[:, :axes], is_placed, sigma),
        None if log.bounds is None else log.bounds[:, :axes],
        may_mirror=not log.faces.any(),
    )
    if axes == log.dim:
        return flat, side
    rises = (log.anchors - points)[is_placed & log.network.is_anchor, Z]
    rise = np.mean(rises) if len(rises) else -points[is_placed, Z][0]

    def whole(level: Placement, up: float) -> Placement:
        return Placement(block_diag(level.turn, 1.0), np.append(level.shift, up))

    mirror = side.mirror and whole(side.mirror, 0.0)
    return whole(flat, rise * (not _has_heights(log))), side._replace(mirror=mirror)


def is_open(log: PoseLog) -> bool:
    """Whether the map could turn or shift, and fit as well."""
    taped = log.heard & log.network.is_anchor
    is_aimed = any(
        log.network.ids[one] in log.network.headings for one in np.flatnonzero(taped & log.faces)
    )
    return bool(log.sought.any() and taped.sum() < _turning_axes(log) and not is_aimed)


def gauge(log: PoseLog, points: Floats) -> Floats:
    """Shape (motions, sought nodes × dim): those that a fit must hold, since nothing else does."""
    if not is_open(log):
        return np.zeros(0)
    axes, taped = _turning_axes(log), log.anchors[log.heard & log.network.is_anchor]
    sought = points[log.sought]
    free = free_motions(sought[:, :axes], taped[:, :axes]).reshape(-1, len(sought), axes)
    free = np.pad(free, ((0, 0), (0, 0), (0, log.dim - axes)))
    if axes < log.dim and not (len(taped) or _has_heights(log)):
        free = np.vstack([free, np.tile([0.0, 0.0, 1.0], (1, len(sought), 1))])
    return np.asarray(free.reshape(len(free), -1))


def moved(layout: PoseLayout, state: Floats, placement: Placement) -> Floats:
    """With all that is not taped moved rigidly."""
    log, unknowns, state = layout.log, layout.unknowns, state.copy()
    places, speeds = np.moveaxis(unknowns.knots[:, : log.dim], 2, 0)
    for entries in (places, unknowns.points[log.sought, : log.dim]):
        state[entries] = placement(state[entries])
    state[speeds] = state[speeds] @ placement.turn
    headings = unknowns.knots[log.faces[unknowns.node], HEADING, 0]
    turns = np.append(headings, np.flatnonzero(layout.sigmas == ANY_HEADING))
    state[turns] += np.arctan2(placement.turn[0, 1], placement.turn[0, 0])
    return state


def _turning_axes(log: PoseLog) -> int:
    """Only distances and their differences cannot tell which way is up."""
    return 2 if log.faces.any() or any(kind.needs_heights for kind in log.kinds) else log.dim


def _has_heights(log: PoseLog) -> bool:
    return any(kind.ends == 1 for kind in log.kinds)
