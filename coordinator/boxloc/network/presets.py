"""Simulated networks by name. The still ones follow section 7 of Haj Chhadé et al. (2014)."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from boxloc.errors import InputError
from boxloc.limits import MAX_ROWS
from boxloc.network.mixed_logs import mixed_log
from boxloc.network.mixtures import MIXTURES
from boxloc.network.model import Network
from boxloc.network.random_mixtures import ANY_MIXTURE, random_mixture
from boxloc_core.arrays import Floats, Ints
from boxloc_core.model.measurements import Measurements

PAPER_SENSORS = 100
PAPER_ANCHORS = 9
PAPER_SIDE = 100.0
PAPER_RADIO_RANGE = 25.0
PAPER_SIGMA = 0.5
SENSORS_PER_ANCHOR = 20
_FEW_PLACES = 1000
"""Comparing all their pairs is quicker than importing a k-d tree."""


def _on_a_grid(count: int, rng: np.random.Generator) -> Floats:
    """Rows that reach the edges of the unit square, as the paper's 3 × 3 does."""
    rows = np.array_split(np.arange(count), max(round(math.sqrt(count)), min(count, 2)))
    return np.array(
        [
            (x, y)
            for row, y in zip(rows, _edge_to_edge(len(rows)), strict=True)
            for x in _edge_to_edge(len(row))
        ]
    )


def _edge_to_edge(count: int) -> Floats:
    return np.linspace(0.0, 1.0, count) if count > 1 else np.array([0.5])


def _spread_evenly(count: int, rng: np.random.Generator) -> Floats:
    """One anchor at random in each of `count` cells that tile the unit square."""
    rows = np.array_split(np.arange(count), round(math.sqrt(count)))
    return np.array(
        [
            ((column + rng.random()) / len(row), (level + rng.random()) / len(rows))
            for level, row in enumerate(rows)
            for column in range(len(row))
        ]
    )


def _at_random(count: int, rng: np.random.Generator) -> Floats:
    return rng.random((count, 2))


PAPER_LAYOUTS: dict[str, Callable[[int, np.random.Generator], Floats]] = {
    "paper-grid": _on_a_grid,
    "paper-spread": _spread_evenly,
    "paper-random": _at_random,
}
PRESETS = (*PAPER_LAYOUTS, *MIXTURES, ANY_MIXTURE)


def preset(
    name: str,
    *,
    nodes: int | None = None,
    anchors: int | None = None,
    seed: int = 0,
    radio_range: float | None = None,
    sigma: float | None = None,
) -> Network:
    """Simulate `nodes` sensors and, besides them, `anchors` anchors."""
    if name not in PRESETS:
        raise InputError(f"there is no preset {name!r}; choose one of {', '.join(PRESETS)}")
    if seed < 0:
        raise InputError("a preset's seed cannot be negative; use 0 or more")
    if name in MIXTURES:
        return mixed_log(MIXTURES[name].varied(nodes, anchors, radio_range, sigma), seed)
    if name == ANY_MIXTURE:
        if {nodes, anchors, radio_range, sigma} != {None}:
            raise InputError(
                f"the seed alone sets the size, anchors, noise and radio range of {name}; try "
                "another --seed, or a preset that can be shaped, such as robots"
            )
        return mixed_log(random_mixture(seed), seed)
    nodes, sigma = (
        PAPER_SENSORS if nodes is None else nodes,
        PAPER_SIGMA if sigma is None else sigma,
    )
    return _as_in_the_paper(name, nodes, anchors, seed, radio_range or PAPER_RADIO_RANGE, sigma)


def _as_in_the_paper(
    name: str, nodes: int, anchors: int | None, seed: int, radio_range: float, sigma: float
) -> Network:
    """The field grows with `nodes`, so that the density stays the paper's. Without `anchors` there
    are 9, or a square number near one to 20 sensors if that is more."""
    if anchors is None:
        anchors = max(PAPER_ANCHORS, round(math.sqrt(max(nodes, 0) / SENSORS_PER_ANCHOR)) ** 2)
    if nodes < 1 or anchors < 0:
        raise InputError("a preset needs at least 1 sensor, and no negative anchor count")
    rng = np.random.default_rng(seed)
    side = PAPER_SIDE * math.sqrt(nodes / PAPER_SENSORS)
    sensors = rng.random((nodes, 2))
    surveyed = PAPER_LAYOUTS[name](anchors, rng) if anchors else np.empty((0, 2))
    area = np.array([[0.0, 0.0], [side, side]])
    return simulate(name, surveyed * side, sensors * side, area, radio_range, sigma, rng)


def simulate(
    name: str,
    anchors: Floats,
    sensors: Floats,
    area: Floats,
    radio_range: float,
    sigma: float,
    rng: np.random.Generator,
) -> Network:
    """Range every pair within `radio_range` once, with Gaussian noise."""
    truth = np.vstack([anchors, sensors])
    a, b = pairs_in_range(truth, radio_range)
    distance = np.abs(np.linalg.norm(truth[a] - truth[b], axis=1) + rng.normal(0, sigma, len(a)))
    network = ranged_network(name, truth, len(anchors), a, b, distance)
    return replace(network, sigma=sigma, area=area, radio_range=radio_range)


def pairs_in_range(places: Floats, radio_range: float) -> tuple[Ints, Ints]:
    """The two ends of each pair, in the order of a network's links."""
    if len(places) <= _FEW_PLACES:
        squares = np.square(places[:, None] - places).sum(axis=2)
        a, b = np.nonzero(np.triu(squares <= radio_range**2, 1))
        return a, b
    from scipy.spatial import KDTree

    tree = KDTree(places)
    if (tree.count_neighbors(tree, radio_range) - len(places)) // 2 > MAX_ROWS:
        raise InputError(f"that makes over {MAX_ROWS:,} links; ask for a shorter radio range")
    pairs = tree.query_pairs(radio_range, output_type="ndarray").astype(np.int64)
    a, b = pairs[np.lexsort(pairs.T[::-1])].T
    return a, b


def ranged_network(
    name: str, truth: Floats, anchors: int, a: Ints, b: Ints, distance: Floats
) -> Network:
    """Ranges, anchors and truth, and nothing else. The first `anchors` nodes are anchors."""
    return Network(
        name=name,
        ids=(
            *(f"A{index + 1}" for index in range(anchors)),
            *(f"S{index + 1}" for index in range(len(truth) - anchors)),
        ),
        readings=Measurements(a, b, distance, np.full(len(a), np.nan)),
        anchors=np.vstack([truth[:anchors], np.full_like(truth[anchors:], np.nan)]),
        anchor_sigma=np.zeros(len(truth)),
        truth=truth,
    )
