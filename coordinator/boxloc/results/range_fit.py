"""How well a run's answer explains its ranges."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boxloc.network.model import Network
from boxloc_core.arrays import Bools, Floats
from boxloc_core.belief import Belief, Status

FITTED_MODES = 4


@dataclass(frozen=True, eq=False)
class LinkFit:
    """How each of `network.links` agrees with the result."""

    residual: Floats
    """The measured distance less the distance between the estimates."""
    suspect: Bools
    """Whether either end distrusts the range, or its two directions disagree."""


def link_fit(network: Network, beliefs: Sequence[Belief]) -> LinkFit:
    links, count = network.links, len(network)
    distrusted = [
        min(number, other) * count + max(number, other)
        for number, belief in enumerate(beliefs)
        for other in belief.suspects
    ]
    estimates = np.array([belief.position for belief in beliefs])
    return LinkFit(
        residual=links.distance - network.link_lengths(estimates),
        suspect=np.isin(links.a * count + links.b, distrusted) | links.disputed,
    )


def radio_delays(network: Network, beliefs: Sequence[Belief]) -> Floats:
    """What each radio adds to its ranges: half the common offset, and a delay of its own."""
    if not network.kind.is_sharp:
        return np.zeros(len(network))
    return np.array(
        [(belief.range_offset or 0.0) / 2 + (belief.delay or 0.0) for belief in beliefs]
    )


def misfits(network: Network, beliefs: Sequence[Belief]) -> Floats:
    """By link: the residual without what the radios are found to add, or a wrong survey."""
    links = network.links
    places = [
        one.position
        if one.ranged_position is None or (one.misplaced or 0) < 0.5
        else one.ranged_position
        for one in beliefs
    ]
    delay, scale = radio_delays(network, beliefs), np.array([b.range_scale or 0.0 for b in beliefs])
    length = network.link_lengths(np.array(places)) * (1 + (scale[links.a] + scale[links.b]) / 2)
    return np.asarray(links.distance - length - delay[links.a] - delay[links.b])


def _least_misfits(network: Network, beliefs: Sequence[Belief]) -> Floats:
    """Two ambiguous sensors may each put another image first, so their best pair counts."""
    links, least = network.links, misfits(network, beliefs)
    modes = [one.modes if one.status is Status.AMBIGUOUS else None for one in beliefs]
    if all(own is None for own in modes):
        return least
    shape = FITTED_MODES, network.dim
    places = np.array(
        [
            np.resize(one.position if own is None else own, shape)
            for one, own in zip(beliefs, modes, strict=True)
        ]
    )
    gaps = places[links.a, :, None] - places[links.b, None]
    lengths = np.sqrt(
        (gaps**2).sum(axis=3).reshape(len(links), FITTED_MODES**2).T + network.rise**2
    )
    return np.asarray(np.abs(least + lengths[0] - lengths).min(axis=0))


def placed_links(network: Network, beliefs: Sequence[Belief]) -> Bools:
    """Those whose two ends both claim a place."""
    placed = np.array([one.status not in (Status.UNLOCATED, Status.DEAD) for one in beliefs])
    return np.asarray(placed[network.links.a] & placed[network.links.b])


def fit_figures(network: Network, beliefs: Sequence[Belief]) -> dict[str, float | None]:
    """The summary's `fit`."""
    placed, suspect = placed_links(network, beliefs), link_fit(network, beliefs).suspect
    left = _least_misfits(network, beliefs)[placed & ~suspect]
    return {
        "links": int(placed.sum()),
        "suspect": int((placed & suspect).sum()),
        "rms_residual": float(np.sqrt(np.mean(left**2))) if len(left) else None,
    }
