"""Angles in degrees, angles that grow clockwise, and time differences of the other sign.

A few stretches of the log are fitted from many starts, as they were given and under every mending,
all at the same noise levels. A mending that has fallen far behind is tried no further.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from boxloc.diagnosis.stretches import stretches
from boxloc.network.ids import listed
from boxloc.network.model import Network
from boxloc.network.slips import DEGREE, SLIPS, applies, flag_of
from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.kind import Angle

MOST_FITS = 100
LEAST_COST = 3.0
"""It is added to each, since fits that are better than this are all equally good."""
CLEAR, SURE, SCATTER = 0.1, 3.5, 0.5
"""Of the logarithm of two costs' ratio: the least mean that counts, how many standard errors that
must be, and the scatter that is assumed until a few stretches have shown it."""
BEYOND_RADIANS = 1.1 * math.tau

Mending = tuple[str, ...]


def slip_troubles(network: Network) -> list[str]:
    """A warning that names the flags under which the readings fit clearly better, if any do."""
    slips = [slip for slip in SLIPS if applies(slip, network) and _is_conceivable(slip, network)]
    if not slips:
        return []
    fitting = _fitting(network, slips)
    # Where no fit can tell, as without anchors, the size of the angles still does.
    plain = {slip for slip in slips if _share_beyond(slip, network) > 0.5}
    best = min(fitting, key=lambda one: (len(plain.difference(one)), len(one)))
    return [_tell(network, best)] if best else []


def _is_conceivable(slip: str, network: Network) -> bool:
    """A row's turn is small in any unit, but directions in degrees go far beyond 2π."""
    if DEGREE not in SLIPS[slip].factors.values():
        return True
    is_turn = SLIPS[slip].table == "odometry"
    return slip not in network.provenance.slips and (is_turn or _share_beyond(slip, network) > 0)


def _share_beyond(slip: str, network: Network) -> float:
    """Of the directions that it would take as degrees: those that are too large for radians."""
    factors = SLIPS[slip].factors
    angles = [list(network.headings.values())] if factors.get("heading") == DEGREE else []
    angles += [
        batch.value.tolist()
        for batch in network.others
        if isinstance(batch.kind, Angle) and factors.get(batch.kind.columns[0]) == DEGREE
    ]
    return max((float((np.abs(one) > BEYOND_RADIANS).mean()) for one in angles), default=0.0)


def _fitting(network: Network, slips: list[str]) -> list[Mending]:
    """Those that fit no worse than any other, as far as can be told. The best come first."""
    costs: dict[Mending, list[float]] = {one: [] for one in _mendings(slips)}
    fits = 0
    for stretch in stretches(network):
        for mending, own in costs.items():
            own.append(math.log(stretch.cost(mending) + LEAST_COST))
        fits += len(costs)
        least = np.array(min(costs.values(), key=sum))
        costs = {one: own for one, own in costs.items() if not _is_clear(np.array(own) - least)}
        if len(costs) == 1 or (fits >= MOST_FITS and len(least) > 3):
            break
    return sorted(costs, key=lambda one: sum(costs[one]))


def _mendings(slips: list[str]) -> Iterator[Mending]:
    for size in range(len(slips) + 1):
        yield from combinations(slips, size)


def _is_clear(excess: Floats) -> bool:
    mean, count = float(excess.mean()), len(excess)
    variance = (np.square(excess - mean).sum() + SCATTER**2) / count
    return mean > max(CLEAR, SURE * math.sqrt(variance / count))


def _tell(network: Network, slips: Mending) -> str:
    given = [slip for slip in slips if slip in network.provenance.slips]
    if missing := [slip for slip in slips if slip not in given]:
        meanings = listed([SLIPS[slip].meaning for slip in missing], len(SLIPS))
        remedy = f"Probably {meanings}: the readings fit better so. Give "
        remedy += " ".join(map(flag_of, missing))
        return remedy + (f", and leave out {listed([*map(flag_of, given)])}." if given else ".")
    return f"The readings fit better as they were; leave out {listed([*map(flag_of, given)])}."
