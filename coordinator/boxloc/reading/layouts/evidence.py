"""What a sample of the rows says for and against an interpretation, in points."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, islice, pairwise
from statistics import median

import numpy as np

from boxloc.network.ids import natural_key
from boxloc.network.stars import Star, star_misfit
from boxloc.reading.layouts.interpretation import Interpretation
from boxloc.reading.layouts.marks import is_no_reading
from boxloc.reading.layouts.roles import Known
from boxloc.reading.layouts.snapshots import (
    Reading,
    are_coordinates,
    depend_on_the_anchor,
    fit_as_ranges,
    fit_as_signals,
    snapshots,
)
from boxloc.reading.numerals import rough_number
from boxloc.reading.units import in_metres
from boxloc_core.arrays import Floats

STRONG, WEAK = 4.0, 2.0
GOOD_MISFIT, BAD_MISFIT = 0.06, 0.25
"""As shares of the anchors' spacing."""
NOISE, UNSTEADY = 0.03, 0.15
"""How far the readings of one link spread, as a share of a typical range."""
CLEARLY = 4.0
"""Standard errors."""
USUAL_UNITS = ("m", "cm", "mm", "ft", "km")
SAMPLED_READINGS = 8_000
SAMPLED_STARS = 6
DECIBELS_A_RANGE = 60.0
"""Stands in for a typical range, so that 9 dB of spread is unsteady."""


@dataclass(frozen=True)
class Findings:
    holds_anchors: bool
    shares_ids: bool
    """Whether some node stands at both ends, as in a mesh."""
    misfit: float | None
    """None if no sensor hears enough anchors to tell."""
    spread: float
    """Of the readings of one link: large if several tags were merged, or if one moved."""
    roughness: float
    """From one reading of a link to the next: large only if tags were merged."""
    step: float
    """The same as a mean in the file's unit, and its standard error."""
    step_error: float
    all_alike: bool
    is_split: bool
    """Whether its sensors look like one tag cut up: too few links each, or all at one place."""
    is_no_measurement: bool
    """Whether a column without a title is alike for all anchors, or is just their coordinates."""
    fits_on_the_move: bool
    """Asked only of a column without a title."""
    network: tuple[object, ...]
    """Equal for interpretations that differ only in what they call the sensors."""

    @property
    def is_steady(self) -> bool:
        return self.spread < UNSTEADY

    @property
    def fits(self) -> bool:
        fits_at_rest = self.misfit is not None and self.misfit < GOOD_MISFIT and self.is_steady
        return (fits_at_rest and not self.is_no_measurement) or self.fits_on_the_move

    def is_smoother_than(self, other: "Findings") -> bool:
        """Tags that were merged also fit from moment to moment, but their readings jump."""
        return other.step - self.step > CLEARLY * math.hypot(self.step_error, other.step_error)

    @property
    def points(self) -> float:
        unsteadiness = min(WEAK * math.log2(max(self.spread / NOISE, 1)), STRONG)
        against = [
            (self.misfit or 0) > BAD_MISFIT,
            self.roughness > UNSTEADY,
            self.all_alike,
            self.is_split,
        ]
        strong = self.holds_anchors + self.fits - sum(against)
        return STRONG * strong + WEAK * self.shares_ids - unsteadiness


def weigh(candidate: Interpretation, known: Known) -> Findings:
    readings, is_rssi = _sampled(candidate, known), candidate.value_role == "rssi"
    places = known.places or dict(
        zip(
            ids_for_anchors(len(known.anchors), readings, candidate.column_ids),
            known.anchors.values(),
            strict=True,
        )
    )
    links: dict[tuple[str, str], list[float]] = defaultdict(list)
    for a, b, value in readings:
        links[a, b].append(value)
    medians = {pair: median(values) for pair, values in links.items()}
    typical = DECIBELS_A_RANGE if is_rssi or not links else median(medians.values())
    repeated = [values for values in links.values() if len(values) > 1]
    deviations = [
        abs(one - middle) for values in repeated for middle in [median(values)] for one in values
    ]
    steps = [abs(later - earlier) for values in repeated for earlier, later in pairwise(values)]
    firsts, seconds = {a for a, _ in links}, {b for _, b in links}
    column = candidate.column(candidate.value_role)
    stated = (column.title.unit if column else None) or known.unit
    units, step = [stated] if stated else USUAL_UNITS, float(np.mean(steps or [0]))
    is_asked = candidate.value_role in candidate.unnamed and candidate.layout != "transposed"
    found = snapshots(readings, places) if is_asked else []
    is_own = depend_on_the_anchor(found, step) and not are_coordinates(found, places)
    if not is_own:
        fits_on_the_move = False
    elif is_rssi:
        fits_on_the_move = fit_as_signals(found, places, known.path_loss)
    else:  # A column that never changes for an anchor must fit at rest.
        fits_on_the_move = step > 0 and any(fit_as_ranges(found, places, one) for one in units)
    return Findings(
        holds_anchors=bool(places.keys() & (firsts | seconds)),
        shares_ids=bool(firsts & seconds) and all(a != b for a, b in links),
        misfit=None if is_rssi else least_misfit(medians, places, units),
        spread=float(np.quantile(deviations or [0], 0.75)) / typical,
        roughness=median(steps or [0]) / typical,
        step=step,
        step_error=float(np.std(steps) / math.sqrt(len(steps))) if len(steps) > 1 else math.inf,
        all_alike=len(links) > 2 and len(set(medians.values())) == 1,
        is_split=_is_split(medians, places, NOISE * typical),
        is_no_measurement=bool(found) and not is_own,
        fits_on_the_move=fits_on_the_move,
        network=_canonical(readings, places),
    )


def least_misfit(
    ranges: Mapping[tuple[str, str], float], anchors: Mapping[str, Floats], units: Iterable[str]
) -> float | None:
    """How badly the ranges fit the anchors, in the unit that suits them best."""
    heard: dict[str, dict[str, float]] = defaultdict(dict)
    to_anchors_alone = all(b in anchors for _, b in ranges)  # Then tags may share their numbers.
    for (a, b), length in ranges.items():
        if b in anchors and (to_anchors_alone or a not in anchors):
            heard[a][b] = length
        elif a in anchors and b not in anchors:
            heard[b][a] = length
    stars = [
        Star(
            np.array([anchors[one] for one in lengths]),
            np.array([*lengths.values()]),
            np.zeros(len(lengths)),
        )
        for lengths in islice((one for one in heard.values() if len(one) > 2), SAMPLED_STARS)
    ]
    if not (stars := [star for star in stars if np.ptp(star.centres, axis=0).any()]):
        return None
    factors = [1 / in_metres(1.0, unit) for unit in units]
    return min(median(star_misfit(star, factor) for star in stars) for factor in factors)


def ids_for_anchors(
    count: int, readings: Sequence[tuple[str, str, object]], column_ids: Sequence[str]
) -> list[str]:
    """What the ranges call the anchors of a file without ids, in that file's order."""
    firsts, seconds = {a for a, _, _ in readings}, {b for _, b, _ in readings}
    if len(column_ids) == count and seconds <= set(column_ids):
        return list(column_ids)
    for ends in (seconds, firsts):
        if len(ends) == count and (firsts.isdisjoint(seconds) or ends is seconds):
            return sorted(ends, key=natural_key)
    first = 0 if "0" in firsts | seconds else 1
    return [str(first + number) for number in range(count)]


def _is_split(
    ranges: Mapping[tuple[str, str], float], anchors: Mapping[str, Floats], noise: float
) -> bool:
    degrees = Counter(end for pair in ranges for end in pair if end not in anchors)
    to_anchor: dict[str, list[float]] = defaultdict(list)
    for pair, length in ranges.items():
        for anchor in anchors.keys() & pair:
            to_anchor[anchor].append(length)
    if len(degrees) < 2 or not to_anchor:
        return False
    at_one_place = all(max(lengths) - min(lengths) < noise for lengths in to_anchor.values())
    return at_one_place or median(degrees.values()) < 3


def _sampled(candidate: Interpretation, known: Known) -> list[Reading]:
    rows, flag = candidate.block.sample, candidate.flag
    a, b, value = map(candidate.roles.index, ("a", "b", candidate.value_role))
    records = candidate.unpack(row for row in rows if not flag or flag.passes(row[1]))
    readings = [
        (known.spelt(cells[a]), known.spelt(cells[b]), number)
        for _, cells in islice(records, SAMPLED_READINGS)
        if (number := rough_number(cells[value])) and (number > 0 or candidate.value_role == "rssi")
    ]
    numbers = np.array([number for *_, number in readings])
    marked = is_no_reading(numbers, candidate.value_role, is_list=candidate.layout == "list")
    return list(compress(readings, ~marked))


def _canonical(readings: list[Reading], anchors: Mapping[str, Floats]) -> tuple[object, ...]:
    labels: dict[str, object] = {node: tuple(place) for node, place in anchors.items()}
    as_read = [
        (frozenset(labels.setdefault(end, len(labels)) for end in (a, b)), value)
        for a, b, value in readings
    ]
    return tuple(as_read)
