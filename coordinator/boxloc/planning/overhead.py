"""The area of moving nodes whose anchors hang from a ceiling."""

from dataclasses import replace

import numpy as np

from boxloc.network.ceiling import ceiling, ceiling_warning
from boxloc.network.model import Network
from boxloc.planning.tracking import REACH
from boxloc_core.arrays import Floats


def below_level_anchors(site: Network, anchors: Floats, flag: str) -> tuple[Network, list[str]]:
    """The site with an area below them, if they are overhead, and the warning that says so."""
    if (top := ceiling(site, anchors)) is None:
        return site, []
    area = anchors.mean(axis=0) + np.array([[-REACH], [REACH]])
    area[1, 2] = top
    return replace(site, area=area), [ceiling_warning(anchors, flag)]
