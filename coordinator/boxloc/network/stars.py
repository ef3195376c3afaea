"""Sensors with ranges straight to anchors, which can be placed one by one."""

from dataclasses import dataclass

import numpy as np

from boxloc.network.model import Network
from boxloc_core.arrays import Floats, Ints

FITTING_STEPS = 6


@dataclass(frozen=True, eq=False)
class Star:
    """One sensor's ranges to anchors."""

    centres: Floats
    distance: Floats
    rise: Floats

    def level(self, factor: float = 1.0) -> Floats:
        """The distances in the solved coordinates, if the ranges read `factor` times too long."""
        return np.sqrt(np.maximum((self.distance / factor) ** 2 - self.rise**2, 0.0))


@dataclass(frozen=True, eq=False)
class Spokes:
    """The links between a sensor and an anchor, sorted by sensor and then by length."""

    network: Network
    sensor: Ints
    anchor: Ints
    link: Ints

    @classmethod
    def of(cls, network: Network) -> "Spokes":
        links, is_anchor = network.links, network.is_anchor
        link = np.flatnonzero(is_anchor[links.a] != is_anchor[links.b])
        a, b = links.a[link], links.b[link]
        sensor, anchor = np.where(is_anchor[a], b, a), np.where(is_anchor[a], a, b)
        order = np.lexsort((links.distance[link], sensor))
        return cls(network, sensor[order], anchor[order], link[order])

    def sensors_with(self, anchors: int) -> Ints:
        """Those that hear at least so many anchors."""
        return np.flatnonzero(np.bincount(self.sensor) >= anchors)

    def star(self, sensor: int) -> Star:
        own = slice(*np.searchsorted(self.sensor, [sensor, sensor + 1]))
        network, link = self.network, self.link[own]
        centres = network.anchors[self.anchor[own]]
        return Star(centres, network.links.distance[link], network.rise[link])


def principal_axes(points: Floats) -> Floats:
    """Unit vectors as rows, from the direction of the widest spread to that of the narrowest."""
    centred = points - points.mean(axis=0)
    return np.asarray(np.linalg.eigh(centred.T @ centred)[1].T[::-1])


def mirror_places(centres: Floats, distance: Floats) -> Floats:
    """The two places at these distances from centres that lie in a line or, in 3D, a plane."""
    middle, axes = centres.mean(axis=0), principal_axes(centres)
    along = (centres - middle) @ axes[:-1].T
    # Subtracting the mean of the spheres' equations leaves linear ones.
    squares = (along**2).sum(axis=1) - distance**2
    foot = np.linalg.lstsq(2 * along, squares - squares.mean(), rcond=1e-9)[0]
    height = np.sqrt(max(np.mean(distance**2 - ((along - foot) ** 2).sum(axis=1)), 0.0))
    normal = axes[-1] * np.sign(axes[-1][np.abs(axes[-1]).argmax()])
    return np.asarray(middle + foot @ axes[:-1] + np.outer([height, -height], normal))


def star_misfit(star: Star, factor: float) -> float:
    """What Gauss-Newton leaves of the ranges' errors, as a share of the anchors' spread."""
    centres, distance = star.centres - star.centres.mean(axis=0), star.level(factor)
    spread, least = np.sqrt((centres**2).sum(axis=1).mean()), np.inf
    for place in mirror_places(centres, distance):
        for _ in range(FITTING_STEPS):
            lengths = np.maximum(np.linalg.norm(place - centres, axis=1), 1e-9 * spread)
            errors = star.distance / factor - np.hypot(lengths, star.rise)
            least = min(least, np.sqrt(np.mean(errors**2)))
            slopes = (place - centres) / lengths[:, None]
            place = place + np.linalg.lstsq(slopes, distance - lengths, rcond=1e-3)[0]
    return float(least / spread)
