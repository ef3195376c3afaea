"""Ranges and coordinates that are not in the same unit.

Each usual mix-up is tried against the anchors' spacing. One is reported only if the ranges fit
badly as they are and well with it, so sensors that really are far from their anchors raise nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from boxloc.diagnosis.phrases import metres
from boxloc.diagnosis.stars import Spokes, Star, mirror_places
from boxloc.network.model import Network
from boxloc.network.spans import anchor_spans
from boxloc.reading.units import in_metres
from boxloc_core.arrays import Floats

UNITS = {"ft": "feet", "in": "inches", "cm": "centimetres", "mm": "millimetres"}
SAMPLED_STARS = 15
FITTING_STEPS = 6
BAD_MISFIT = 0.2
"""As a share of the anchors' spacing."""
CLEAR_GAINS = {BAD_MISFIT: 3.0, 0.02: 10.0}
"""From each misfit upward, how many times better another unit must fit to be believed."""
USUAL_DETOUR = 1.1
LONGEST_DETOUR = 1.5
"""The most direct chains of ranges between anchors are this much longer than straight lines."""
CHAINS_THAT_TELL = 2
WIDEST_SITE_IN_DEGREES = 0.1
TRUTH_FACTOR = 2.5


@dataclass(frozen=True)
class _MixUp:
    unit: str
    of_ranges: bool
    """Whether the ranges are in that unit, or else the coordinates."""

    @property
    def factor(self) -> float:
        """How many times too long the ranges then seem."""
        size = in_metres(1.0, self.unit)
        return 1 / size if self.of_ranges else size

    def __str__(self) -> str:
        name = UNITS[self.unit]
        if self.of_ranges:
            return (
                f"The ranges are about {self.factor:,.4g} times what the anchors' spacing allows, "
                f"so they are probably in {name}. If so, add --units {self.unit}."
            )
        return (
            f"The anchors are about {1 / self.factor:,.4g} times as far apart as the ranges allow, "
            f"so their coordinates are probably in {name}. If so, add --site-units {self.unit}."
        )


MIX_UPS = [_MixUp(unit, of_ranges) for unit in UNITS for of_ranges in (True, False)]


def wrong_units(network: Network) -> str | None:
    if network.is_anchor.sum() < 2 or not len(network.links):
        return None
    if (degrees := _degrees(network)) or network.path_loss:
        return degrees
    stars, direct = _sampled_stars(network), _direct_ratios(network)
    mix_up = _by_ranges_to_anchors(stars, direct) if stars or len(direct) else _by_chains(network)
    return str(mix_up) if mix_up else None


def stray_scales(network: Network) -> Iterator[str]:
    """A sigma or a truth that is out of all proportion to the ranges."""
    distance = network.links.distance
    if network.path_loss or not len(distance):
        return
    if network.sigma and network.sigma > np.median(distance):
        yield (
            f"sigma is {metres(network.sigma)}, more than a typical range "
            f"({metres(np.median(distance))}). Give it in metres, whatever the ranges' unit."
        )
    ratios = (
        np.empty(0) if network.truth is None else network.link_lengths(network.truth) / distance
    )
    if (ratios > 0).any():
        ratio = np.median(ratios[ratios > 0])
        if not 1 / TRUTH_FACTOR < ratio < TRUTH_FACTOR:
            yield (
                f"The truth's distances are {ratio:,.3g} times the ranges, so the scores will mean "
                "little. Check its ids, and the units (--units, --site-units)."
            )


def _degrees(network: Network) -> str | None:
    anchors = network.anchors[network.is_anchor, :2]
    extent, typical = np.ptp(anchors, axis=0).max(), float(np.median(network.links.distance))
    largest = np.abs(anchors).max(axis=0)
    could_be_degrees = largest.min() <= 90 and largest.max() <= 180 and not network.geo_origin
    if not could_be_degrees or not 0 < extent < min(WIDEST_SITE_IN_DEGREES, typical / 200):
        return None
    columns = "lat=x,lon=y" if largest[0] <= 90 else "lon=x,lat=y"
    return (
        f"The anchors lie within {extent:.2g} of each other near ({anchors[0, 0]:.2f}, "
        f"{anchors[0, 1]:.2f}) while ranges are about {metres(typical)}, so x and y are probably "
        f"degrees. Call the columns lat and lon, or add --columns {columns} (latitude is north)."
    )


def _by_ranges_to_anchors(stars: list[Star], direct: Floats) -> _MixUp | None:
    def misfit(factor: float) -> float:
        errors = np.abs(direct / factor - 1)
        return float(np.median([*errors, *(_star_misfit(star, factor) for star in stars)]))

    as_given = misfit(1.0)
    gain = next((gain for least, gain in CLEAR_GAINS.items() if as_given >= least), None)
    if gain is None:
        return None
    best = min(MIX_UPS, key=lambda mix_up: misfit(mix_up.factor))
    return best if misfit(best.factor) < min(BAD_MISFIT, as_given / gain) else None


def _sampled_stars(network: Network) -> list[Star]:
    """Sensors with one range to an anchor more than it takes to place them."""
    spokes = Spokes.of(network)
    sensors = spokes.sensors_with(network.dim + 1)
    stars = map(spokes.star, sensors[:: len(sensors) // SAMPLED_STARS + 1])
    return [star for star in stars if np.ptp(star.centres, axis=0).any()]


def _direct_ratios(network: Network) -> Floats:
    """For each link between two anchors, its range over their distance."""
    surveyed = network.link_lengths(network.anchors)
    apart = surveyed > 0
    return network.links.distance[apart] / surveyed[apart]


def _star_misfit(star: Star, factor: float) -> float:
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


def _by_chains(network: Network) -> _MixUp | None:
    """Between anchors several hops apart, the most direct chains are nearly straight."""
    spans = anchor_spans(network)
    telling = spans.has_detour & (spans.straight > 0)
    if telling.sum() < CHAINS_THAT_TELL:
        return None
    ratio = np.quantile(spans.chain[telling] / spans.straight[telling], 0.25)
    best = min(MIX_UPS, key=lambda mix_up: abs(ratio / mix_up.factor - USUAL_DETOUR))
    return best if 1 - BAD_MISFIT < ratio / best.factor < LONGEST_DETOUR else None
