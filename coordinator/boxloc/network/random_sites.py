"""Sites of no family: the seed picks the size, shape, scale, anchors, density, noise and faults.

They are for finding what a method gets wrong, so nothing promises that every sensor can be located.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from boxloc.network.site_faults import Errors
from boxloc.network.site_shapes import LAYOUTS, SHAPES, round_the_rim
from boxloc.network.sites import Simulation, bare_network, generator
from boxloc_core.arrays import Bools, Floats

Rng = np.random.Generator

ANY_SITE = "any-site"
MOST_SENSORS = 150
MOST_ANCHORS = 12
METRES = 5.0, 3000.0
LINKS_A_NODE_AND_DIMENSION = 3.0, 15.0
NOISE_SHARE = 0.001, 0.03
"""Of the radio range."""
FLOOR_POINTS = 1000
REACHED_SHARE = 0.9
"""The radio range grows until this share of the sensors is reached; the rest may be cut off."""
STAR_TAGS = 20, 300
STAR_MOST_ANCHORS = 6
STAR_LONG_SHARE = 0.05, 0.2


def random_site(seed: int) -> Simulation:
    rng = generator(seed)
    truth, anchors, layout = _places(rng)
    apart = np.linalg.norm(truth[:, None] - truth, axis=2)
    linked, radio_range, links = _links(apart, anchors, truth.shape[1], rng)
    a, b = np.nonzero(np.triu(linked))
    sigma = radio_range * _log_uniform(*NOISE_SHARE, rng)
    link_sigma, noise, kind = _noise(apart[a, b], sigma, rng)
    errors = Errors(truth, anchors, a, b, sigma, radio_range)
    faults = errors.add_at_random(rng)

    measured = apart[a, b] + errors.bias + errors.wild + noise
    network = bare_network(ANY_SITE, truth, anchors, a, b, measured, sigma)
    stated = np.vstack([errors.stated_anchors, network.anchors[anchors:]])
    parts = layout, links, f"σ {sigma:.2g} m{kind}", ", ".join(faults) or "no fault"
    return Simulation(
        network=replace(network, anchors=stated),
        sigma=sigma,
        outliers=errors.wild != 0,
        bias=errors.bias,
        description="; ".join(parts),
        link_sigma=link_sigma,
        delays=errors.delays,
    )


def random_star(seed: int) -> Simulation:
    """Many tags that range only to a few anchors, over links of which some read long. No tag can
    check another, so now and then two long links agree on a wrong place. Half state their sigma."""
    rng = generator(seed)
    dim = 3 if rng.random() < 0.25 else 2
    anchors = int(rng.integers(dim + 1, STAR_MOST_ANCHORS + 1))
    tags, metres = round(_log_uniform(*STAR_TAGS, rng)), _log_uniform(*METRES, rng)
    truth = rng.random((anchors + tags, dim))
    if on_the_rim := rng.random() < 0.7:
        truth[:anchors, :2] = round_the_rim(anchors)
    truth *= metres * np.array([1.0, rng.uniform(0.4, 1.0), rng.uniform(0.1, 0.4)])[:dim]
    a, b = np.repeat(np.arange(anchors), tags), np.tile(anchors + np.arange(tags), anchors)
    sigma, share = metres * _log_uniform(0.001, 0.01, rng), rng.uniform(*STAR_LONG_SHARE)
    longest, long = 5 * sigma + metres * _log_uniform(0.05, 0.6, rng), rng.random(len(a)) < share
    measured = np.linalg.norm(truth[a] - truth[b], axis=1) + rng.normal(0, sigma, len(a))
    measured += long * rng.uniform(5 * sigma, longest, len(a))
    network, stated = bare_network("star", truth, anchors, a, b, measured, sigma), seed % 2
    return Simulation(
        network=replace(network, sigma=sigma) if stated else network,
        sigma=sigma,
        outliers=long,
        bias=np.zeros(len(a)),
        description=(
            f"{dim}D {metres:.0f} m, {tags} tags, {anchors} anchors "
            f"{'on the rim' if on_the_rim else 'at random'}; σ {sigma:.2g} m{' stated' * stated}; "
            f"{share:.0%} long by up to {longest / sigma:.0f}σ"
        ),
        link_sigma=np.full(len(a), sigma),
        delays=np.zeros(len(truth)),
    )


def _places(rng: Rng) -> tuple[Floats, int, str]:
    """Every node's place, anchors first; the count of anchors; and a description."""
    dim = 3 if rng.random() < 0.2 else 2
    # Squared, so that the small sites that users start with are not rare.
    sensors = 1 + int(MOST_SENSORS * rng.random() ** 2)
    shape, layout = str(rng.choice(list(SHAPES))), str(rng.choice(list(LAYOUTS)))
    points, floor = np.split(SHAPES[shape](sensors + FLOOR_POINTS, rng), [sensors])
    chosen = LAYOUTS[layout](floor, int(_log_uniform(dim + 1, MOST_ANCHORS + 1, rng)), rng)
    # Turned and shifted, so that nothing can rest on the axes or the origin.
    angle = rng.uniform(0, 2 * math.pi)
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    places = np.vstack([floor[chosen], points]) @ turn + rng.uniform(-2, 2, 2)
    if dim == 3:
        places = np.column_stack([places, rng.random(len(places)) * _log_uniform(0.05, 0.6, rng)])
    metres = _log_uniform(*METRES, rng)
    text = f"{dim}D {shape} {metres:.0f} m, {sensors} sensors, {len(chosen)} anchors {layout}"
    return places * metres, len(chosen), text


def _links(apart: Floats, anchors: int, dim: int, rng: Rng) -> tuple[Bools, float, str]:
    """Which pairs have a link, as a symmetric matrix; the radio range; and a description."""
    count = len(apart)
    is_anchor = np.arange(count) < anchors
    tags = rng.random() < 0.12
    missing = rng.uniform(0.05, 0.3 if tags else 0.6) if rng.random() < 0.4 else 0.0
    possible = np.triu(rng.random(apart.shape) >= missing, 1)
    possible[0, anchors] = True  # A network needs a link.
    possible |= possible.T
    if tags:
        possible &= is_anchor[:, None] != is_anchor
    elif rng.random() < 0.3:  # Many systems do not range between anchors.
        possible &= ~(is_anchor[:, None] & is_anchor)

    lengths = np.sort(apart[possible])
    degree = dim * _log_uniform(*LINKS_A_NODE_AND_DIMENSION, rng) if rng.random() < 0.9 else count
    radio_range = float(lengths[: round(degree * count)][-1])
    while radio_range < lengths[-1] and not _reaches(possible & (apart <= radio_range), anchors):
        radio_range *= 1.1
    linked = possible & (apart <= radio_range)
    text = f"{linked[anchors:].sum(axis=1).mean():.0f} links a sensor"
    text += (" to anchors only" if tags else "") + (f", {missing:.0%} missing" if missing else "")
    return linked, radio_range, text


def _reaches(linked: Bools, anchors: int) -> bool:
    """Whether one connected part has every anchor and most of the sensors."""
    _, parts = connected_components(linked, directed=False)
    inside = parts == parts[0]
    return bool(inside[:anchors].all() and inside[anchors:].mean() >= REACHED_SHARE)


def _noise(length: Floats, sigma: float, rng: Rng) -> tuple[Floats, Floats, str]:
    """Each link's sigma, whose median is `sigma`; its error; and a description."""
    link_sigma, lot = np.full(len(length), sigma), rng.random()
    if lot < 0.15:
        return link_sigma, sigma * rng.standard_t(4, len(length)), " heavy-tailed"
    if lot < 0.3:
        link_sigma *= 0.25 + 0.75 * length / np.median(length)
        return link_sigma, rng.normal(0, link_sigma), " growing with distance"
    return link_sigma, rng.normal(0, link_sigma), ""


def _log_uniform(low: float, high: float, rng: Rng) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))
