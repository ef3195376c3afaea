"""Ranges, anchors and settings that cannot all be true. Each kind is told by its worst case."""

from collections.abc import Iterator

import numpy as np

from boxloc.diagnosis.noise import typical_noise
from boxloc.diagnosis.phrases import link_name, metres, names
from boxloc.network.ids import counted
from boxloc.network.model import Network
from boxloc.network.spans import anchor_spans
from boxloc.network.stars import Spokes
from boxloc_core.arrays import Floats, Ints

TOLERATED_SIGMAS = 6.0
TOLERATED_SHARE = 0.15
"""Of the length in question. Real ranges err by more than a stated sigma, and the methods cope."""


def contradictions(network: Network) -> Iterator[str]:
    yield from _anchors_outside_area(network)
    yield from _anchors_in_one_place(network)
    if network.kind.is_sharp:
        yield from _chains_too_short(network)
        yield from _anchor_links_too_long(network)
        yield from _ranges_too_unequal(network)
        yield from _ranges_below_the_rise(network)
        yield from _ranges_beyond_the_settings(network)


def _beyond_noise(network: Network, excess: Floats, length: Floats | float) -> Ints:
    """The cases whose excess no noise explains, worst first."""
    noise = np.hypot(typical_noise(network), network.anchor_sigma.max(initial=0))
    margin = excess - TOLERATED_SIGMAS * noise - TOLERATED_SHARE * length
    cases = np.flatnonzero(margin > 0)
    return cases[np.argsort(-margin[cases], kind="stable")]


def _others(cases: Ints, noun: str) -> str:
    return f" So it is with {counted(len(cases) - 1, f'more {noun}')}." if len(cases) > 1 else ""


def _chains_too_short(network: Network) -> Iterator[str]:
    spans = anchor_spans(network)
    if len(cases := _beyond_noise(network, spans.straight - spans.chain, spans.straight)):
        worst = cases[0]
        ends, middle = spans.anchors[worst], set(spans.middle[worst]) - set(spans.anchors[worst])
        way = f"ranges by way of {names(network, middle)} add up to" if middle else "range is"
        yield (
            f"Anchors {names(network, ends)} are {metres(spans.straight[worst])} apart, but their "
            f"{way} only {metres(spans.chain[worst])}: these cannot both be true."
            f"{_others(cases, 'pair')} Check the anchors' ids and positions, and the units."
        )


def _anchor_links_too_long(network: Network) -> Iterator[str]:
    links, surveyed = network.links, network.link_lengths(network.anchors)
    if len(cases := _beyond_noise(network, links.distance - surveyed, surveyed)):
        worst = cases[0]
        yield (
            f"Anchors {names(network, (links.a[worst], links.b[worst]))} are "
            f"{metres(surveyed[worst])} apart, but their range is {metres(links.distance[worst])}."
            f"{_others(cases, 'pair')} Unless the path is obstructed, check the anchors' ids and "
            "positions."
        )


def _ranges_too_unequal(network: Network) -> Iterator[str]:
    """No anchor is farther than the nearest one plus the way between the two."""
    spokes = Spokes.of(network)
    nearest = np.searchsorted(spokes.sensor, spokes.sensor)
    distance, places = network.links.distance[spokes.link], network.surveyed[spokes.anchor]
    apart = np.linalg.norm(places - places[nearest], axis=1)
    if len(cases := _beyond_noise(network, distance - distance[nearest] - apart, distance)):
        far, near = cases[0], nearest[cases[0]]
        yield (
            f"Sensor {network.ids[spokes.sensor[far]]} reads {metres(distance[near])} to anchor "
            f"{network.ids[spokes.anchor[near]]} and {metres(distance[far])} to anchor "
            f"{network.ids[spokes.anchor[far]]}, which are only {metres(apart[far])} apart: these "
            f"cannot both be true.{_others(cases, 'range')} Unless the longer path is obstructed, "
            "check the anchors' ids and positions, and the units."
        )


def _ranges_below_the_rise(network: Network) -> Iterator[str]:
    links, rise = network.links, network.rise
    if len(cases := _beyond_noise(network, rise - links.distance, rise)):
        worst = cases[0]
        yield (
            f"The link {link_name(network, links.a[worst], links.b[worst])} reads "
            f"{metres(links.distance[worst])}, but its ends differ by {metres(rise[worst])} in "
            f"height.{_others(cases, 'link')} Check the heights and their unit."
        )


def _ranges_beyond_the_settings(network: Network) -> Iterator[str]:
    links, longest = network.links, {}
    if network.radio_range and network.detection == "disc":
        longest["radio_range"] = network.radio_range
    if network.area is not None:
        longest["the area's diagonal"] = float(np.linalg.norm(np.ptp(network.area, axis=0)))
    for name, length in longest.items():
        excess = links.distance - np.hypot(length, network.rise)
        if len(cases := _beyond_noise(network, excess, length)):
            worst = cases[0]
            yield (
                f"The link {link_name(network, links.a[worst], links.b[worst])} reads "
                f"{metres(links.distance[worst])}, but {name} is {metres(length)}."
                f"{_others(cases, 'link')} Unless the path is obstructed, correct that setting."
            )


def _anchors_outside_area(network: Network) -> Iterator[str]:
    if network.area is not None:
        lo, hi = network.area
        outside = np.maximum(lo - network.anchors, network.anchors - hi).max(axis=1)
        if len(cases := _beyond_noise(network, outside, (hi - lo).max())):
            yield (
                f"The area does not hold {counted(len(cases), 'anchor')}: {names(network, cases)}. "
                "Sensors are sought inside it only; check its corners and its unit."
            )


def _anchors_in_one_place(network: Network) -> Iterator[str]:
    anchors = np.flatnonzero(network.is_anchor)
    _, place, sharing = np.unique(
        network.surveyed[anchors], axis=0, return_inverse=True, return_counts=True
    )
    if sharing.max(initial=0) > 1:
        twins = names(network, anchors[place.ravel() == sharing.argmax()])
        yield f"Anchors {twins} have the same position, so they count as one. Check their rows."
