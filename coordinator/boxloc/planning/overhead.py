"""Ranges to anchors at one height fit a mirror image too. Nobody stands above a ceiling."""

from dataclasses import replace

import numpy as np

from boxloc.network.model import Network
from boxloc.planning.tracking import REACH
from boxloc_core.arrays import Floats

LEVEL_METRES = 0.3
"""Anchors whose heights differ by less cannot tell above from below."""
OVERHEAD_METRES = 1.8


def below_level_anchors(site: Network, anchors: Floats, flag: str) -> tuple[Network, list[str]]:
    """The site with an area below them, if they are overhead, and the warning that says so."""
    if site.dim < 3 or site.area is not None or not len(anchors):
        return site, []
    if any(batch.kind.needs_heights for batch in site.others):  # They tell above from below.
        return site, []
    heights = anchors[:, 2]
    if np.ptp(heights) > LEVEL_METRES or heights.min() < OVERHEAD_METRES:
        return site, []
    area = anchors.mean(axis=0) + np.array([[-REACH], [REACH]])
    area[1, 2] = heights.min()
    return replace(site, area=area), [
        f"The anchors are all about {heights.mean():.1f} m high, so the nodes are taken to be "
        f"below them. For better positions, give the nodes' height with {flag}."
    ]
