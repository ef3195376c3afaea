"""From many readings, in either direction, to one distance a link.

Most of a range's error belongs to the link (an obstruction, an antenna's delay), so repeating a
reading does not shrink it and the readings' spread is not the link's sigma. Repeats serve to
outvote wild values. Where the vote is tied the shorter value wins, since obstructed paths read
long. Neither the order of the rows nor which end is called `a` changes the outcome.
"""

from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.model.kinds.range import Ranging
from boxloc_core.model.measurements import Measurements

SIGMAS_PER_MEDIAN_DEVIATION = 1.4826
WILD_SIGMAS = 6.0
QUORUM = 3
"""A direction with this many readings outvotes one with fewer."""
LINKS_FOR_A_TYPICAL_SPREAD = 5


@dataclass(frozen=True, eq=False)
class Links:
    """One entry for each pair with a usable reading; a < b, sorted by a and then b."""

    a: Ints
    b: Ints
    distance: Floats
    sigma: Floats
    """NaN where no reading gives one."""
    dropped: Ints
    """How many of the link's readings were left out as impossible or wild."""
    disputed: Bools
    """Whether the two directions disagree."""
    each_way: Floats
    """Shape (links, 2): the distance from a to b, and from b to a; NaN where it was not read."""
    unusable: Ints
    """Shape (k, 3): a, b and the count of readings, for pairs with only impossible ones."""

    def __len__(self) -> int:
        return len(self.a)


def merge_readings(readings: Measurements, sigma: float | None = None) -> Links:
    """Take each pair's median."""
    kind = readings.kind
    pairs, pair = _pairs(readings)
    possible = kind.is_possible(readings.value)
    usable = np.bincount(pair[possible], minlength=len(pairs)) > 0
    total = np.bincount(pair, minlength=len(pairs))

    link, count = (np.cumsum(usable) - 1)[pair[possible]], int(usable.sum())
    length = kind.growth * readings.value[possible]
    backward = (readings.a > readings.b)[possible]
    link_sigma = group_medians(readings.sigma[possible], link, count)
    noise = np.nan_to_num(link_sigma, nan=sigma or 0.0) * kind.is_sharp

    each_way, disputed, believed = _compare_directions(length, link, backward, noise, kind)
    tame = _tame(np.where(believed, length, np.nan), link, noise, kind)
    merged = group_medians(np.where(tame, length, np.nan), link, count)
    return Links(
        a=pairs[usable, 0],
        b=pairs[usable, 1],
        distance=kind.distance(kind.growth * merged),
        sigma=link_sigma,
        dropped=total[usable] - np.bincount(link[tame | ~believed], minlength=count),
        disputed=disputed,
        each_way=kind.distance(kind.growth * each_way),
        unusable=np.column_stack([pairs[~usable], total[~usable]]),
    )


def _pairs(readings: Measurements) -> tuple[Ints, Ints]:
    """The distinct pairs, and each reading's place among them."""
    low, high = np.minimum(readings.a, readings.b), np.maximum(readings.a, readings.b)
    base = int(high.max(initial=0)) + 1
    keys, pair = np.unique(low.astype(np.int64) * base + high, return_inverse=True)
    return np.column_stack(np.divmod(keys, base)), pair


def _compare_directions(
    length: Floats, link: Ints, backward: Bools, noise: Floats, kind: Ranging
) -> tuple[Floats, Bools, Bools]:
    """Each direction's median, the links where they disagree, and the readings to believe."""
    way, ways = 2 * link + backward, 2 * len(noise)
    each_way = group_medians(length, way, ways, lower=True).reshape(-1, 2)
    gap = np.abs(each_way[:, 0] - each_way[:, 1])
    spread = np.maximum(noise, _typical(gap))
    disputed = gap > _tolerance(each_way.min(axis=1), spread, kind)

    quorate = np.bincount(way, minlength=ways).reshape(-1, 2) >= QUORUM
    backward_wins = np.where(
        quorate[:, 0] == quorate[:, 1], each_way[:, 1] < each_way[:, 0], quorate[:, 1]
    )
    return each_way, disputed, ~disputed[link] | (backward == backward_wins[link])


def _tame(length: Floats, link: Ints, noise: Floats, kind: Ranging) -> Bools:
    """Which readings lie near their link's median (Hampel's rule); false for NaN."""
    count = len(noise)
    centre = group_medians(length, link, count, lower=True)
    deviation = np.abs(length - centre[link])
    own = group_medians(deviation, link, count, lower=True) * SIGMAS_PER_MEDIAN_DEVIATION
    others = _typical(group_medians(np.where(deviation > 0, deviation, np.nan), link, count))
    spread = np.maximum(np.maximum(own, noise), others)
    return deviation <= _tolerance(centre, spread, kind)[link]


def _tolerance(length: Floats, spread: Floats, kind: Ranging) -> Floats:
    return np.maximum(WILD_SIGMAS * spread, kind.tolerance(length))


def _typical(spreads: Floats) -> float:
    """What is usual in this network, if enough links tell."""
    known = spreads[~np.isnan(spreads)]
    return float(np.median(known)) if len(known) >= LINKS_FOR_A_TYPICAL_SPREAD else 0.0


def group_medians(values: Floats, group: Ints, groups: int, *, lower: bool = False) -> Floats:
    """Each group's median without NaNs. With `lower`, a tie goes to the smaller middle value."""
    known = ~np.isnan(values)
    values, group = values[known], group[known]
    # One sort of whole numbers, by group and then by rank, is several times quicker than lexsort.
    by_value, count = np.argsort(values), max(len(values), 1)
    ranks = np.sort(group[by_value] * count + np.arange(len(values))) % count
    ordered = values[by_value[ranks]]
    sizes = np.bincount(group, minlength=groups)
    filled = sizes > 0
    start, size = (np.cumsum(sizes) - sizes)[filled], sizes[filled]
    below, above = ordered[start + (size - 1) // 2], ordered[start + size // 2]
    medians = np.full(groups, np.nan)
    medians[filled] = below if lower else (below + above) / 2
    return medians
