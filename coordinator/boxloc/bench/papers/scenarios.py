"""The simulated networks of Savic and Zazo (2009, 2013) and of Noureddine et al."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import truncnorm

from boxloc.network.model import Network
from boxloc.network.presets import simulate
from boxloc.network.rigidity import is_rigid
from boxloc_core.arrays import Floats, Ints
from boxloc_core.model.kinds.rssi import PathLoss
from boxloc_core.model.measurements import Measurements

SAVIC_2009_SIDE = 2.0
SAVIC_2009_DIAGONAL = SAVIC_2009_SIDE * math.sqrt(2)
SAVIC_2013_SIDE = 20.0
SAVIC_2013_PATH_LOSS = PathLoss(p0=-40.0, exponent=2.0, sigma_db=2.0)
NOUREDDINE_NODES, NOUREDDINE_SIDE, NOUREDDINE_RADIO_RANGE = 10, 100.0, 20.0


def savic_2009(seed: int, radio_range: float, nodes: int = 50) -> Network:
    """Nodes at random, a fifth of them anchors; ranges are off by 0.1 m."""
    rng, sigma = np.random.default_rng(seed), 0.1
    truth = rng.random((nodes, 2)) * SAVIC_2009_SIDE
    a, b = _detected(truth, radio_range, rng)
    network = _unlinked("Savic 2009", truth, nodes // 5, SAVIC_2009_SIDE, sigma, rng)
    return _linked(network, a, b, rng.normal(0, sigma, len(a)), radio_range)


def noureddine(seed: int, sigma: float, bound: float) -> Network:
    """A rigid network without anchors, whose errors are Gaussian but cut off at `bound`."""
    rng, count = np.random.default_rng(seed), NOUREDDINE_NODES
    while True:
        truth = rng.random((count, 2)) * NOUREDDINE_SIDE
        a, b = _detected(truth, NOUREDDINE_RADIO_RANGE, rng)
        if len(a) >= 2 * count - 3 and is_rigid(count, zip(a.tolist(), b.tolist(), strict=True)):
            break
    errors = truncnorm.rvs(-bound / sigma, bound / sigma, 0, sigma, len(a), random_state=rng)
    network = _unlinked("Noureddine", truth, 0, NOUREDDINE_SIDE, sigma, rng)
    return replace(_linked(network, a, b, errors, NOUREDDINE_RADIO_RANGE), area=None)


def savic_2013(seed: int, radio_range: float, sensors: int = 50) -> Network:
    """Sensors at random and eight anchors round the edge, which range by signal strength."""
    rng, side, model = np.random.default_rng(seed), SAVIC_2013_SIDE, SAVIC_2013_PATH_LOSS
    grid = [(x, y) for x in (0, 0.5, 1) for y in (0, 0.5, 1) if (x, y) != (0.5, 0.5)]
    anchors, places = side * np.array(grid), side * rng.random((sensors, 2))
    exact = simulate("Savic 2013", anchors, places, _square(side), radio_range, 0.0, rng)
    rssi = model.p0 - 10 * model.exponent * np.log10(exact.readings.value)
    readings = replace(exact.readings, value=rng.normal(rssi, model.sigma_db))
    return replace(exact, readings=readings, path_loss=model, sigma=None)


def _detected(truth: Floats, radio_range: float, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """The pairs that hear each other, each with the probability exp(-d² / 2R²)."""
    a, b = np.triu_indices(len(truth), k=1)
    heard = rng.random(len(a)) < np.exp(-0.5 * (pdist(truth) / radio_range) ** 2)
    return a[heard], b[heard]


def _unlinked(
    name: str, truth: Floats, anchors: int, side: float, sigma: float, rng: np.random.Generator
) -> Network:
    return simulate(name, truth[:anchors], truth[anchors:], _square(side), 0.0, sigma, rng)


def _linked(network: Network, a: Ints, b: Ints, errors: Floats, radio_range: float) -> Network:
    assert network.truth is not None
    distance = np.abs(np.linalg.norm(network.truth[a] - network.truth[b], axis=1) + errors)
    readings = Measurements(a, b, distance, np.full(len(a), np.nan))
    return replace(network, readings=readings, radio_range=radio_range, detection="gaussian")


def _square(side: float) -> Floats:
    return np.array([[0.0, 0.0], [side, side]])
