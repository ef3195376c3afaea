"""Ranges to anchors at one height fit a mirror image too. Nobody stands above a ceiling."""

from dataclasses import replace

import numpy as np

from boxloc.network.model import Network
from boxloc.network.stars import Spokes, mirror_places
from boxloc_core.arrays import Floats

LEVEL_METRES = 0.3
"""Anchors whose heights differ by less cannot tell above from below."""
OVERHEAD_METRES = 1.8


def ceiling(site: Network, anchors: Floats) -> float | None:
    """The height that the nodes are taken to stay below, if nothing else tells their side."""
    if site.dim < 3 or site.area is not None or not len(anchors):
        return None
    if any(batch.kind.needs_heights for batch in site.others):  # They tell above from below.
        return None
    heights = anchors[:, 2]
    if np.ptp(heights) > LEVEL_METRES or heights.min() < OVERHEAD_METRES:
        return None
    return float(heights.min())


def still_ceiling(network: Network) -> float | None:
    """For still nodes, which go by ranges alone. It takes three anchors to span a ceiling."""
    anchors = network.anchors[network.is_anchor]
    top = ceiling(replace(network, others=()), anchors) if len(anchors) >= 3 else None
    return top if top is not None and _are_on_one_side(network) else None


def _are_on_one_side(network: Network) -> bool:
    """Sensors that range to each other may stand above and below the anchors, as on tripods.

    Their links show that, but only if the anchors alone give each sensor's two images.
    """
    links, spokes = network.links, Spokes.of(network)
    among = ~network.is_anchor[links.a] & ~network.is_anchor[links.b]
    a, b, distance = links.a[among], links.b[among], links.distance[among]
    sensors, images = np.union1d(a, b), np.zeros((len(network), 2, 3))
    if not np.isin(sensors, spokes.sensors_with(3)).all():
        return False
    for sensor in sensors:
        star = spokes.star(sensor)
        images[sensor] = mirror_places(star.centres, star.level())
    same, across = np.linalg.norm(images[a, :1] - images[b], axis=2).T
    telling = across - same > LEVEL_METRES
    # Obstacles make a few links as long as if they crossed, but not a third of a sensor's.
    votes = np.tile(telling * np.where(distance > (same + across) / 2, 2, -1), 2)
    return bool(np.bincount(np.append(a, b), votes).max(initial=0) < 2)


def ceiling_warning(anchors: Floats, flag: str) -> str:
    return (
        f"The anchors are all about {anchors[:, 2].mean():.1f} m high, so the nodes are taken to "
        f"be below them. For better positions, give the nodes' height with {flag}."
    )
