"""Whether each group of sensors has anchors enough, and spread enough, to fix it in place."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from boxloc.diagnosis.graph import components
from boxloc.diagnosis.noise import typical_noise
from boxloc.diagnosis.phrases import first_few, metres, names, point, titled
from boxloc.network.ceiling import ceiling_warning, still_ceiling
from boxloc.network.ids import counted
from boxloc.network.model import Network
from boxloc.network.stars import Spokes, mirror_places, principal_axes
from boxloc_core.arrays import Floats

FLAT_SIGMAS = 1.0
"""A mirror image changes a range by at most twice an anchor's distance from the mirror."""
FLAT_SHARE = 0.05
"""However rough the ranges, anchors that stray by this share of their extent are not flat."""


@dataclass(frozen=True)
class Group:
    """Sensors that are linked to each other, and to other sensors only by way of anchors."""

    sensors: list[int]
    anchors: tuple[int, ...]
    rank: int
    """What the anchors span: -1 nothing, 0 a point, 1 a line, 2 a plane, 3 space."""


def sensor_groups(network: Network) -> list[Group]:
    """Largest first. In a network without anchors, these are its connected parts."""
    parts, spokes = components(network, ~network.is_anchor), Spokes.of(network)
    heard = defaultdict(list)
    for sensor, anchor in zip(spokes.sensor.tolist(), spokes.anchor.tolist(), strict=True):
        heard[sensor].append(anchor)
    noise = typical_noise(network)
    rank = cache(lambda anchors: _rank(network.anchors[list(anchors)], noise))
    anchors = (tuple(sorted({a for sensor in part for a in heard[sensor]})) for part in parts)
    return [Group(part, own, rank(own)) for part, own in zip(parts, anchors, strict=True)]


def anchoring_troubles(network: Network, groups: list[Group]) -> Iterator[str]:
    if not groups:
        yield "Every node is an anchor, so none is left to locate. Give true positions as --truth."
    if not network.is_anchor.any():
        yield (
            "There are no anchors, so the map is relative: it may be shifted, turned and mirrored. "
            f"To fix it in place, give {_enough(network)} with --anchors."
        )
        groups = groups[1:]
    if is_overhead := still_ceiling(network) is not None:
        yield ceiling_warning(network.anchors[network.is_anchor], "--heights")
    # Groups on the same anchors share their trouble and its remedy.
    joined: dict[tuple[tuple[int, ...], int], list[int]] = defaultdict(list)
    for group in groups:
        if group.rank < network.dim:
            joined[group.anchors, group.rank] += group.sensors
    weak = [Group(sensors, *key) for key, sensors in joined.items()]
    weak = [group for group in weak if not _side_is_known(network, group, is_overhead)]
    weak.sort(key=lambda group: (group.rank, -len(group.sensors)))
    yield from first_few(weak, partial(_tell, network), partial(_tell_the_rest, network))


def _rank(anchors: Floats, noise: float) -> int:
    if len(anchors) < 2:
        return len(anchors) - 1
    reach = np.abs((anchors - anchors.mean(axis=0)) @ principal_axes(anchors).T).max(axis=0)
    flat = np.clip(FLAT_SIGMAS * noise, 1e-6 * reach[0], 2 * FLAT_SHARE * reach[0])
    return int((reach > flat).sum())


def _side_is_known(network: Network, group: Group, is_overhead: bool) -> bool:
    """Whether the area lies on one side of the mirror. Without one, a ceiling may be the mirror."""
    if group.rank != network.dim - 1:
        return False
    anchors = network.anchors[list(group.anchors)]
    if network.area is None:
        return is_overhead and bool(np.abs(principal_axes(anchors)[-1]).argmax() == 2)
    steps = (network.area - anchors.mean(axis=0)) * principal_axes(anchors)[-1]
    behind, ahead = -steps.min(axis=0).sum(), steps.max(axis=0).sum()
    return bool(min(behind, ahead) <= FLAT_SHARE * max(behind, ahead))


def _enough(network: Network) -> str:
    return "3 anchors not in a line" if network.dim == 2 else "4 anchors not in a plane"


def _tell(network: Network, group: Group) -> str:
    sensors, anchors = titled("Sensor", network, group.sensors), names(network, group.anchors)
    if group.rank < 0:
        rest = "an anchor" if network.is_anchor.any() else "the largest part"
        return (
            f"{sensors} cannot be located: no chain of links leads from there to {rest}. Add "
            f"{network.dim + 1} links from each such disconnected part to the rest, or give it "
            f"{_enough(network)}."
        )
    if group.rank == network.dim - 1:
        return _tell_of_mirror(network, group)
    hinge = f"anchor {anchors}" if len(group.anchors) == 1 else f"the line through {anchors}"
    shape = "sphere" if network.dim - group.rank == 3 else "ring"
    spokes = Spokes.of(network)
    sensor = int(np.intersect1d(spokes.sensor, group.sensors)[0])
    radius = f" of radius {metres(spokes.star(sensor).level()[0])}" if group.rank == 0 else ""
    return (
        f"{sensors} cannot be located in the anchors' frame, being free to turn about {hinge}: "
        f"{network.ids[sensor]} may lie anywhere on a {shape}{radius}. It takes ranges to "
        f"{_enough(network)}."
    )


def _tell_of_mirror(network: Network, group: Group) -> str:
    flat, word = ("line", "collinear") if network.dim == 2 else ("plane", "coplanar")
    remedy = f"Add a range to an anchor off that {flat}, or give an --area on one side of it."
    if network.dim == 3:
        remedy += " Known --heights settle it too, and so does --dim 2 if all lie in that plane."
    spokes, example = Spokes.of(network), ""
    for sensor in np.intersect1d(spokes.sensors_with(network.dim), group.sensors)[:1]:
        star = spokes.star(sensor)
        here, there = map(point, mirror_places(star.centres, star.level()))
        example = f": {network.ids[sensor]} fits both {here} and {there}" if here != there else ""
    return (
        f"Anchors {names(network, group.anchors)} lie in a {flat} ({word}), which leaves "
        f"{titled('sensor', network, group.sensors)} ambiguous, with a mirror image across "
        f"it{example}. {remedy}"
    )


def _tell_the_rest(network: Network, groups: Sequence[Group]) -> str:
    sensors = [sensor for group in groups for sensor in group.sensors]
    return (
        f"Ranges to {_enough(network)} are also lacking for "
        f"{counted(len(sensors), 'more sensor')}: {names(network, sensors)}."
    )
