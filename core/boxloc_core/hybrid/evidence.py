"""From what a sensor has heard to the rings that its position must fit."""

from collections.abc import Sequence

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.messages import Landmark
from boxloc_core.hybrid.neighbours import Neighbours
from boxloc_core.hybrid.rings import Rings
from boxloc_core.sensor import Sensor, Site

# Obstructed links read long, so lying inside a ring is a light miss and outside it a heavy one.
LIGHT_MISS = 5.0
HEAVY_MISS = 16.0
DETOUR_MISS = 2.0
"""Lying well inside a landmark's path: it may lead round a hole in the network."""
STRAIGHT_SHARE = 0.95
DETOUR_SIGMA = 0.07
MOST_COVERS = 6
NEVER = 1e30


def gather(
    sensor: Sensor,
    neighbours: Neighbours,
    landmarks: Sequence[Landmark],
    strangers: Sequence[tuple[float, ...]],
    distance: Floats,
    sigma: Floats,
) -> Rings:
    """`distance` and `sigma` are the ranges as calibrated so far."""
    site = sensor.site
    fixed = np.flatnonzero(neighbours.fixed)
    searching = _tightest(neighbours.covers, distance)
    heard = set(sensor.ranges.neighbours.tolist())
    distant = [landmark for landmark in landmarks if landmark.number not in heard]
    unheard = [*strangers, *(one.position for one in distant)] if site.radio_range else []

    doubt = np.where(neighbours.fixed, np.hypot(neighbours.slack, neighbours.spread), 0.0)
    links = _link_shapes(site, distance, sigma, sensor.ranges.rise, doubt)
    others = [_path_shape(site, one.path) for one in distant]
    others += [_silence_shape(site)] * len(unheard) if unheard else []
    shapes = np.concatenate([links[fixed], np.reshape(others, (-1, 6)), links[searching]])

    places = np.reshape([*(one.position for one in distant), *unheard], (-1, site.dim))
    points = np.concatenate([neighbours.position[fixed], places])
    covers = [neighbours.covers[slot] for slot in searching]
    sizes = np.array([1] * len(points) + [len(cover) for cover in covers], dtype=np.int64)
    boxes = np.concatenate([points[:, None].repeat(2, axis=1), *covers])
    return Rings(boxes, np.cumsum(sizes) - sizes, shapes)


def _tightest(covers: dict[int, Floats], distance: Floats) -> list[int]:
    """The slots whose covers leave the least room."""

    def room(slot: int) -> float:
        widths = covers[slot][:, 1] - covers[slot][:, 0]
        return float((widths + distance[slot] / 8).prod(axis=1).sum())

    return sorted(covers, key=room)[:MOST_COVERS] if len(covers) > MOST_COVERS else list(covers)


def _link_shapes(
    site: Site, distance: Floats, sigma: Floats, rise: Floats, doubt: Floats
) -> Floats:
    def level(slant: Floats) -> Floats:
        return np.sqrt(np.maximum(np.maximum(slant, 0.0) ** 2 - rise**2, 0.0))

    radius = level(distance)
    inward = outward = sigma
    if site.log_sigma:  # Matched to the log-normal at two sigmas.
        inward = distance * -np.expm1(-2 * site.log_sigma) / 2
        outward = distance * np.expm1(2 * site.log_sigma) / 2
    shapes = np.empty((len(distance), 6))
    shapes[:, 0] = shapes[:, 1] = radius
    shapes[:, 2] = np.hypot(np.maximum(radius - level(distance - inward), inward), doubt)
    shapes[:, 3] = np.hypot(np.maximum(level(distance + outward) - radius, outward), doubt)
    shapes[:, 4:] = LIGHT_MISS, HEAVY_MISS
    return shapes


def _path_shape(site: Site, path: float) -> tuple[float, ...]:
    noise = site.sigma + path * (site.log_sigma or 0.0)
    inward = noise + DETOUR_SIGMA * path
    return STRAIGHT_SHARE * path, path, inward, 2 * noise, DETOUR_MISS, HEAVY_MISS


def _silence_shape(site: Site) -> tuple[float, ...]:
    """Keep away from a sensor that is not heard."""
    reach = site.radio_range or 0.0
    if site.detection == "gaussian":  # Close to -ln(1 - exp(-d² / 2 reach²)).
        return 1.7 * reach, NEVER, 0.55 * reach, 1.0, LIGHT_MISS, 0.0
    return reach, NEVER, 2 * site.sigma + reach / 50, 1.0, LIGHT_MISS, 0.0
