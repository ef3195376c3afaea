"""What each node is told: its own ranges and prior, in the run's local frame.

This is the only path from a `Network` to a node, and it never reads the truth.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from boxloc.network.ceiling import still_ceiling
from boxloc.network.model import Network
from boxloc.planning.relative_frame import relative_frame
from boxloc_core.arrays import Floats
from boxloc_core.sensor import Ranges, Sensor, Site

SIGMA_SHARE_OF_RANGE = 0.03
"""The first guess at the noise, where none is given."""
AREA_MARGIN = 1.2


@dataclass(frozen=True, eq=False)
class Briefing:
    sensors: list[Sensor]
    """By node number."""
    origin: Floats
    """Where the local frame's origin lies in the user's frame."""
    relative_frame: str | None
    """If the anchors cannot fix a frame: a sentence that states the one used instead."""
    holds_anchors: bool = True
    """False if that frame has no use for their given positions, so they count as sensors."""

    @property
    def site(self) -> Site:
        return self.sensors[0].site

    @property
    def area(self) -> Floats | None:
        """In the user's frame, if the nodes are held to one."""
        site = self.site
        return np.array([site.lo, site.hi]) + self.origin if site.area_given else None


def brief(network: Network) -> Briefing:
    links = network.links
    sigma = link_sigmas(network)
    typical_sigma = float(np.median(sigma)) if len(links) else network.sigma or 1.0
    if network.kind.is_sharp and network.motion.moved.any():  # Lest they drag their neighbours.
        sigma = np.maximum(sigma, network.motion.swing)
    anchors, anchor_sigma, area = network.anchors, network.anchor_sigma, network.area
    frame = relative_frame(network, typical_sigma)
    if frame:
        anchors, anchor_sigma, area = *frame.stand_ins(network, typical_sigma), None
    lo, hi = _reachable_area(network, anchors, sigma) if area is None else area
    if not frame and (top := still_ceiling(network)) is not None:
        hi[2] = top
        area = np.array([lo, hi])
    origin = np.floor(lo) if (hi - lo).min() > 1 else lo
    log_sigma = network.kind.log_sigma or None
    site = Site(
        lo=lo - origin,
        hi=hi - origin,
        sigma=typical_sigma,
        sigma_given=bool(network.sigma or log_sigma or not np.isnan(links.sigma).any()),
        area_given=area is not None,
        radio_range=network.radio_range,
        detection=network.detection,
        log_sigma=log_sigma,
        relative=frame is not None,
        calibrated=network.calibrated,
    )
    sensors = [
        Sensor(
            number=number,
            site=site,
            ranges=ranges,
            anchor=None if np.isnan(anchors[number, 0]) else anchors[number] - origin,
            anchor_sigma=float(anchor_sigma[number]),
        )
        for number, ranges in enumerate(_ranges_by_node(network, sigma))
    ]
    if frame:
        return Briefing(sensors, origin, frame.describe(network), bool(frame.held))
    return Briefing(sensors, origin, None)


def link_sigmas(network: Network) -> Floats:
    """As stated, or else a first guess."""
    links = network.links
    sigma = network.kind.distance_sigma(links.distance, links.sigma)
    unstated = np.isnan(sigma)
    if not unstated.any():
        return sigma
    stated = None if unstated.all() else np.median(sigma[~unstated])
    guess = network.sigma or stated or SIGMA_SHARE_OF_RANGE * np.median(links.distance)
    return np.where(unstated, guess, sigma)


def _reachable_area(network: Network, anchors: Floats, sigma: Floats) -> Floats:
    """A box round everywhere that a chain of ranges from an anchor could lead."""
    links, count = network.links, len(network)
    sources = np.flatnonzero(~np.isnan(anchors[:, 0]))
    longest = links.distance + 3 * sigma
    reach = longest.max() if len(links) else 1.0
    if not len(sources):
        return np.outer([-reach, reach], np.ones(network.dim))
    graph = sparse.csr_array((longest, (links.a, links.b)), shape=(count, count))
    paths = dijkstra(graph, directed=False, indices=sources, min_only=True)
    margin = AREA_MARGIN * max(paths[np.isfinite(paths)].max(), reach)
    return np.array([anchors[sources].min(axis=0) - margin, anchors[sources].max(axis=0) + margin])


def _ranges_by_node(network: Network, sigma: Floats) -> list[Ranges]:
    links = network.links
    owner, other = np.concatenate([links.a, links.b]), np.concatenate([links.b, links.a])
    order = np.lexsort((other, owner))
    ranges = []
    for ends in np.split(order, np.searchsorted(owner[order], np.arange(1, len(network)))):
        link = ends % max(len(links), 1)
        ranges.append(Ranges(other[ends], links.distance[link], sigma[link], network.rise[link]))
    return ranges
