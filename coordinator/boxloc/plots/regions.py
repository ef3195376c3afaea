"""Each belief as it really is, seen from above: boxes, particles or a 95 % ellipse."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba

from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief

CHI_SQUARE_95 = 5.991
"""For two degrees of freedom."""
MOST_PARTICLES = 50_000

_TURN = np.linspace(0, 2 * np.pi, 40, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])


def draw_regions(axes: Axes, beliefs: Sequence[Belief], colour: str, opacity: float) -> None:
    outlines = [outline for belief in beliefs for outline in _outlines(belief)]
    patches = PolyCollection(
        outlines,
        facecolors=to_rgba(colour, opacity),
        edgecolors=to_rgba(colour, min(1.0, 2 * opacity + 0.3)),
        linewidths=0.5,
        zorder=2,
    )
    axes.add_collection(patches, autolim=False)

    clouds = [belief.particles[:, :2] for belief in beliefs if belief.particles is not None]
    if clouds:
        points = np.concatenate(clouds)
        size = 4 if len(points) < 2000 else 2
        x, y = points[:: len(points) // MOST_PARTICLES + 1].T
        axes.plot(x, y, ".", color=colour, markersize=size, markeredgewidth=0, alpha=0.4, zorder=2)


def region_kinds(beliefs: Sequence[Belief]) -> str:
    """For a legend: what the regions of these beliefs are."""
    return " or ".join(sorted({_kind(belief) for belief in beliefs}))


def _kind(belief: Belief) -> str:
    if belief.boxes is not None:
        return "boxes"
    return "95 % ellipse" if belief.particles is None else "particles"


def _ellipse(centre: Floats, covariance: Floats) -> Floats:
    """Points round the region that holds 95 % of a Gaussian's x and y."""
    variances, directions = np.linalg.eigh(covariance[:2, :2])
    radii = np.sqrt(CHI_SQUARE_95 * np.maximum(variances, 0.0))
    return np.asarray(centre[:2] + (_CIRCLE * radii) @ directions.T)


def _outlines(belief: Belief) -> list[Floats]:
    if belief.boxes is not None:
        x, y = belief.boxes[:, [0, 1, 1, 0], 0], belief.boxes[:, [0, 0, 1, 1], 1]
        return list(np.stack([x, y], axis=-1))
    if belief.particles is not None:
        return []
    return [_ellipse(belief.position, belief.covariance)]
