"""The box search: bisect the space that the rings leave, and keep the cells that fit best."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.boxes import from_corners, merge, touching_groups
from boxloc_core.hybrid.messages import COVER_BOXES
from boxloc_core.hybrid.rings import BoxRings

CELLS = {2: 192, 3: 1024}
"""How many cells are weighed at a time, by dimension."""
PLAUSIBLE = 4.0
"""A cell is kept if it costs at most this much more than the best."""
WORTH_SPLITTING = 20.0
"""A cell's cost can only grow as it is split, but so can the best one's, by a missed ring or so."""
MOST_SPLITS = 12
"""That leaves cells of 1 / 50,000 of the window, near the limit of single precision."""


@dataclass(frozen=True, eq=False)
class Place:
    """A connected part of the plausible cells."""

    centre: Floats
    covariance: Floats
    weight: float

    @property
    def radius(self) -> float:
        return float(np.sqrt(self.covariance.trace()))


@dataclass(frozen=True, eq=False)
class Finding:
    cover: Floats
    places: list[Place]
    """Likeliest first."""


def search(rings: BoxRings, area: Floats) -> Finding:
    cells, half = _grid(_window(rings, area))
    corners = _corners(len(half))
    beam = CELLS[len(half)] // len(corners)
    fine_enough = rings.outer.sigma.min() / 2
    cost = rings.cost(cells, half)
    for _ in range(MOST_SPLITS):
        excess = cost - cost.min()
        if half.max() < fine_enough or np.count_nonzero(excess <= PLAUSIBLE) > 2 * beam:
            break
        # Chosen by count, since any number of cells can tie where every miss is capped.
        best = np.argsort(excess, kind="stable")[: max(beam, np.count_nonzero(excess <= PLAUSIBLE))]
        kept = best[excess[best] <= WORTH_SPLITTING]
        half = half / 2
        cells = cells[kept]
        cells = (cells[:, None] + corners * half).reshape(-1, len(half))
        cost = rings.cost(cells, half)
    kept = cost <= cost.min() + PLAUSIBLE
    return _summarise(cells[kept], half, cost[kept])


def _window(rings: BoxRings, area: Floats) -> Floats:
    """The part of the area that all rings reach, or all but one where there are enough."""
    reach = rings.reach(sigmas=4.0)
    spared = int(len(reach) > 3)
    lo = np.maximum(np.sort(reach[:, 0], axis=0)[-1 - spared], area[0])
    hi = np.minimum(np.sort(reach[:, 1], axis=0)[spared], area[1])
    return np.array([np.minimum(lo, hi), np.maximum(lo, hi)]).clip(area[0], area[1])


def _grid(window: Floats) -> tuple[Floats, Floats]:
    """The centres of near-cubic cells that tile the window, and their half widths."""
    widths = window[1] - window[0]
    dim = len(widths)
    shares = np.maximum(widths / (widths.max() or 1.0), 0.05)
    counts = np.ceil(shares * (CELLS[dim] / shares.prod()) ** (1 / dim) - 0.5).astype(int)
    half = widths / counts / 2
    return window[0] + (2 * np.indices(counts).reshape(dim, -1).T + 1) * half, half


@cache
def _corners(dim: int) -> Floats:
    return np.array(list(product((-1.0, 1.0), repeat=dim)))


def _summarise(cells: Floats, half: Floats, cost: Floats) -> Finding:
    cover = merge(from_corners(cells - half, cells + half), COVER_BOXES)
    holder = ((cover[:, None, 0] <= cells) & (cells <= cover[:, None, 1])).all(axis=2).argmax(0)
    labels = touching_groups(cover, gap=half.max())[holder]
    weights = np.exp(cost.min() - cost)
    places = []
    for label in set(labels.tolist()):
        members, shares = cells[labels == label], weights[labels == label]
        total = shares.sum()
        centre = shares @ members / total
        offsets = members - centre
        covariance = (offsets.T * shares) @ offsets / total + np.diag(half**2 / 3)
        places.append(Place(centre, covariance, float(total / weights.sum())))
    places.sort(key=lambda place: -place.weight)
    return Finding(cover, places)
