"""Bounded regions, and rejection sampling in them (Noureddine et al., section II-B)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from boxloc_core import boxes
from boxloc_core.arrays import Floats, Ints
from boxloc_core.particles.kernels import squared_distances
from boxloc_core.particles.rings import Rings
from boxloc_core.particles.sampling import gaps, resample

CELLS = 256
MOST_PRUNINGS = 12
WITNESSES = 32
"""So many of a neighbour's samples say where it may be."""
RANGES_PER_MISS = 6
"""While cells are coarse, one range in so many may break its bound without ruling a cell out."""


@dataclass(frozen=True, eq=False)
class Samples:
    points: Floats
    log_belief: Floats
    """At each point, up to a common term."""
    rejection_ratio: float


def bounded_region(box: Floats, rings: Rings, clouds: Floats, sigmas: float) -> Floats:
    """Equal cells that cover the part of `box` where no range is off by more than `sigmas`."""
    witnesses = clouds[:, :WITNESSES]
    inner, outer = rings.radius(-sigmas) - gaps(witnesses), rings.radius(sigmas) + gaps(witnesses)
    cells = box[None]
    for _ in range(MOST_PRUNINGS):
        while len(cells) <= CELLS // 2:
            cells = boxes.bisect(cells)
        slack = np.linalg.norm(boxes.widths(cells[0])) / 2
        misses = _misses(boxes.centres(cells), witnesses, inner - slack, outer + slack)
        kept = misses <= max(misses.min(), len(rings) // RANGES_PER_MISS)
        cells, misses = cells[kept], misses[kept]
        if len(cells) > CELLS // 2:
            break
    return np.asarray(cells[misses == misses.min()])


def rejection_sample(
    cells: Floats,
    log_belief: Callable[[Floats], Floats],
    count: int,
    batches: int,
    rng: np.random.Generator,
) -> Samples:
    """Candidates are uniform in the cells, and the best of them stands in for the belief's peak.

    They come `count` at a time. If too few of all `batches` are accepted, they are resampled by
    their weights instead.
    """
    points, logs, lots = np.empty((0, cells.shape[-1])), np.empty(0), np.empty(0)
    for _ in range(batches):
        chosen = cells[rng.integers(len(cells), size=count)]
        points = np.vstack([points, rng.uniform(chosen[:, 0], chosen[:, 1])])
        logs = np.append(logs, log_belief(points[len(logs) :]))
        lots = np.append(lots, rng.random(count))
        chances = np.exp(logs - logs.max())
        accepted = np.flatnonzero(lots < chances)
        if len(accepted) >= count:
            break
    kept = accepted[:count] if len(accepted) >= count else resample(chances, count, rng)
    return Samples(points[kept], logs[kept], 1 - len(accepted) / len(points))


def frame_box(own: Floats, frame: Floats, area: Floats) -> Floats:
    """Where one of the sensors that fix a relative frame may lie (section III).

    The first is the origin, the second is on the positive x axis, the third has a positive y, and
    so on.
    """
    frame = frame[np.lexsort(frame.T)]
    origin, rank = frame[0], int((frame == own).all(axis=1).argmax())
    axes = np.arange(len(own))
    return np.array(
        [np.where(axes < rank - 1, area[0], origin), np.where(axes < rank, area[1], origin)]
    )


def _misses(points: Floats, witnesses: Floats, inner: Floats, outer: Floats) -> Ints:
    """For each point, how many neighbours have no witness at a fitting distance."""
    squares = squared_distances(witnesses, points[None])
    least, most = np.square([np.maximum(inner, 0), outer], dtype=np.float32)[..., None, None]
    return np.asarray((~((squares >= least) & (squares <= most)).any(axis=1)).sum(axis=0))
