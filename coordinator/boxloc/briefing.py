"""What each node is told: its own ranges and prior, in the run's local frame.

This is the only path from a `Network` to a node, and it never reads the truth.
"""

from dataclasses import dataclass

import numpy as np

from boxloc.network.model import Network
from boxloc_core.arrays import Floats
from boxloc_core.sensor import Ranges, Sensor, Site

SIGMA_SHARE_OF_RANGE = 0.02


@dataclass(frozen=True, eq=False)
class Briefing:
    sensors: list[Sensor]
    """By node number."""
    origin: Floats
    """Where the local frame's origin lies in the user's frame."""
    relative_frame: str | None
    """If the anchors cannot fix a frame: a sentence that states the one used instead."""

    @property
    def site(self) -> Site:
        return self.sensors[0].site


def brief(network: Network) -> Briefing:
    links = network.links
    area = _area(network)
    origin = np.floor(area[0])
    log_sigma = network.path_loss.log_sigma if network.path_loss else None
    sigma = np.where(np.isnan(links.sigma), _default_sigma(network), links.sigma)
    site = Site(
        lo=area[0] - origin,
        hi=area[1] - origin,
        sigma=float(np.median(sigma)) if len(links) else 1.0,
        sigma_given=bool(network.sigma or log_sigma or not np.isnan(links.sigma).any()),
        area_given=network.area is not None,
        radio_range=network.radio_range,
        detection=network.detection,
        log_sigma=log_sigma,
    )
    owner, other = np.concatenate([links.a, links.b]), np.concatenate([links.b, links.a])
    order = np.lexsort((other, owner))
    ends = np.split(order, np.searchsorted(owner[order], np.arange(1, len(network))))
    sensors = []
    for number, own in enumerate(ends):
        link = own % max(len(links), 1)
        sensors.append(
            Sensor(
                number=number,
                site=site,
                ranges=Ranges(other[own], links.distance[link], sigma[link], network.rise[link]),
                anchor=network.anchors[number] - origin if network.is_anchor[number] else None,
                anchor_sigma=float(network.anchor_sigma[number]),
            )
        )
    return Briefing(sensors, origin, None)


def _default_sigma(network: Network) -> Floats:
    distance = network.links.distance
    if network.path_loss:
        return distance * network.path_loss.log_sigma
    return np.full_like(distance, network.sigma or SIGMA_SHARE_OF_RANGE * np.median(distance))


def _area(network: Network) -> Floats:
    if network.area is not None:
        return network.area
    anchors = network.anchors[network.is_anchor]
    reach = network.links.distance.max()
    return np.array([anchors.min(axis=0) - reach, anchors.max(axis=0) + reach])
