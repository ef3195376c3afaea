"""Ranges and coordinates that are not in the same unit.

Each usual mix-up is tried against the anchors' spacing. One is reported only if the ranges fit
badly as they are and well with it, so sensors that really are far from their anchors raise nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from boxloc.diagnosis.phrases import metres
from boxloc.network import geodesy
from boxloc.network.model import Network
from boxloc.network.spans import anchor_spans
from boxloc.network.stars import Spokes, Star, star_misfit
from boxloc.reading.assembly import WIDEST_GEOGRAPHIC_SITE
from boxloc.reading.units import in_metres
from boxloc_core.arrays import Floats

UNITS = {
    "ft": "feet",
    "in": "inches",
    "cm": "centimetres",
    "mm": "millimetres",
    "km": "kilometres",
    "m": "metres",
}
USUAL_SITE = 30.0
"""Metres. Ranges in km fit just as coordinates in mm do, so the size of the site decides."""
ODDEST_SITE = 9.0
"""In natural logarithms from the usual size: from 4 mm to 240 km."""
SAMPLED_STARS = 15
GOOD_MISFIT, BAD_MISFIT = 0.05, 0.2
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
    factor: float
    """How many times too long the ranges then seem."""
    is_stated: bool
    """Whether their file names another unit."""
    twin: "_MixUp | None" = None
    """A less likely one that fits just as well."""

    @property
    def remedy(self) -> str:
        if self.is_stated:
            return "correct the unit that their file states"
        return f"add --{'units' if self.of_ranges else 'site-units'} {self.unit}"

    def __str__(self) -> str:
        return self._finding() + (f" {self.twin._alternative()}" if self.twin else "")

    def _alternative(self) -> str:
        what = "ranges" if self.of_ranges else "coordinates"
        return f"If the {what} are in {UNITS[self.unit]} instead, {self.remedy}."

    def _finding(self) -> str:
        name = UNITS[self.unit]
        if self.of_ranges:
            return (
                f"The ranges are about {self.factor:,.4g} times what the anchors' spacing allows, "
                f"so they are probably in {name}. If so, {self.remedy}."
            )
        return (
            f"The anchors are about {1 / self.factor:,.4g} times as far apart as the ranges allow, "
            f"so their coordinates are probably in {name}. If so, {self.remedy}."
        )


def wrong_units(network: Network) -> str | None:
    if network.is_anchor.sum() < 2 or not len(network.links):
        return None
    degrees, degrees_fit = _degrees(network)
    if degrees_fit or not network.kind.is_sharp:
        return degrees
    misfit = StarMisfit(network, _sampled_stars(network))
    return (likeliest_unit(network, misfit) if misfit else _by_chains(network)) or degrees


def _mix_ups(network: Network) -> list[_MixUp]:
    """Of those with the same factor, the likeliest first."""
    read, found = network.provenance, []
    for unit in UNITS:
        factor = in_metres(1.0, read.range_unit) / in_metres(1.0, unit)
        found.append(_MixUp(unit, True, factor, "ranges" in read.stated))
        if not (network.geo_origin and "site" in read.stated):
            factor = in_metres(1.0, unit) / in_metres(1.0, read.site_unit)
            found.append(_MixUp(unit, False, factor, "site" in read.stated))
    extent = max(np.ptp(network.anchors[network.is_anchor], axis=0).max(), 1e-9)

    def oddness(mix_up: _MixUp) -> tuple[bool, float]:
        site = extent * (1 if mix_up.of_ranges else mix_up.factor)
        return mix_up.is_stated, abs(np.log(site / USUAL_SITE))

    likeliest: dict[str, _MixUp] = {}
    for mix_up in sorted(found, key=oddness):
        first = likeliest.setdefault(key := f"{mix_up.factor:.6g}", mix_up)
        if first is not mix_up and not mix_up.is_stated and oddness(mix_up)[1] < ODDEST_SITE:
            likeliest[key] = replace(first, twin=mix_up)
    return [mix_up for factor, mix_up in likeliest.items() if factor != "1"]


class StarMisfit:
    """Of the ranges to and between anchors, if they read some factor too long."""

    def __init__(self, network: Network, stars: list[Star]) -> None:
        self._stars, self._direct = stars, _direct_ratios(network)

    def __bool__(self) -> bool:
        return bool(self._stars or len(self._direct))

    def __call__(self, factor: float = 1.0) -> float:
        errors = np.abs(self._direct / factor - 1)
        return float(np.median([*errors, *(star_misfit(star, factor) for star in self._stars)]))

    def clearly_better(self) -> float:
        """What another reading of the ranges must stay below; 0 if they fit well as they are."""
        as_given = self()
        gain = next((gain for least, gain in CLEAR_GAINS.items() if as_given >= least), np.inf)
        return min(BAD_MISFIT, as_given / gain)


def stray_scales(network: Network) -> Iterator[str]:
    """A sigma or a truth that is out of all proportion to the ranges."""
    distance = network.links.distance
    if not network.kind.is_sharp or not len(distance):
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


def _degrees(network: Network) -> tuple[str | None, bool]:
    """The warning if x and y look like degrees, and whether the ranges then fit."""
    anchors = network.anchors[network.is_anchor, :2]
    extent, typical = np.ptp(anchors, axis=0).max(), float(np.median(network.links.distance))
    largest = np.abs(anchors).max(axis=0)
    if (
        largest.min() > 90
        or largest.max() > 360
        or network.geo_origin
        or not 0 < extent < typical / 200
    ):
        return None, False
    orders = [order for order in ([0, 1], [1, 0]) if largest[order[0]] <= 90]
    misfits = [_misfit_as_degrees(network, order) for order in orders]
    # On a wider site, small coordinates with large ranges may as well be metres with millimetres.
    if extent >= WIDEST_SITE_IN_DEGREES and min(misfits) > BAD_MISFIT:
        return None, False
    order = orders[int(np.argmin(misfits))]
    columns = "lat=x,lon=y" if order == [0, 1] else "lon=x,lat=y"
    remedy = f"Call the columns lat and lon, or add --columns {columns} (latitude is north)."
    if geodesy.apart(anchors[:, order], tuple(anchors[0, order])).max() > WIDEST_GEOGRAPHIC_SITE:
        remedy = "The site is too wide for degrees; give projected coordinates, such as UTM."
    return (
        f"The anchors lie within {extent:.2g} of each other near ({anchors[0, 0]:.2f}, "
        f"{anchors[0, 1]:.2f}) while ranges are about {metres(typical)}, so x and y are probably "
        f"degrees. {remedy}"
    ), min(misfits) < GOOD_MISFIT


def _misfit_as_degrees(network: Network, order: list[int]) -> float:
    anchors, rows = network.anchors.copy(), network.is_anchor
    degrees = anchors[rows][:, order]
    anchors[rows, :2] = geodesy.to_metres(degrees, tuple(degrees[0]))
    projected = replace(network, anchors=anchors)
    if misfit := StarMisfit(projected, _sampled_stars(projected)):
        return misfit()
    spans = anchor_spans(projected)
    ratios = spans.chain[spans.straight > 0] / spans.straight[spans.straight > 0]
    return 0.0 if len(ratios) and 1 - BAD_MISFIT < np.median(ratios) < TRUTH_FACTOR else np.inf


def likeliest_unit(network: Network, misfit: StarMisfit) -> str | None:
    if not (good := misfit.clearly_better()):
        return None
    best = min(_mix_ups(network), key=lambda mix_up: misfit(mix_up.factor))
    return str(best) if misfit(best.factor) < good else None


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


def _by_chains(network: Network) -> str | None:
    """Between anchors several hops apart, the most direct chains are nearly straight."""
    spans = anchor_spans(network)
    telling = spans.has_detour & (spans.straight > 0)
    if telling.sum() < CHAINS_THAT_TELL:
        return None
    ratio = np.quantile(spans.chain[telling] / spans.straight[telling], 0.25)
    best = min(_mix_ups(network), key=lambda mix_up: abs(ratio / mix_up.factor - USUAL_DETOUR))
    return str(best) if 1 - BAD_MISFIT < ratio / best.factor < LONGEST_DETOUR else None
