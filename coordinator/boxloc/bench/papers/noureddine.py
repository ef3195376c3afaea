"""Noureddine et al., figures 8 and 9: undoing flips in rigid networks, and the rejection ratio."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import pdist, squareform

from boxloc.bench.measuring import COSTS, Trials, measure, quartiles
from boxloc.bench.papers.scenarios import noureddine
from boxloc.bench.plotting import Panel, save_chart
from boxloc.bench.table import print_table
from boxloc.network.model import Network
from boxloc_core.arrays import Floats
from boxloc_core.particles.mc_nbp import McNbp, McNbpOptions
from boxloc_core.sensor import Sensor
from boxloc_node.methods import find_method

RULES = ("none", "sum-product", "max-product")
ITERATIONS = (1, 4)
SIGMA, BOUND = 3.0, 7.0
REJECTION_SIGMAS, REJECTION_BOUND, REJECTION_ITERATIONS = (3, 4, 5), 10.0, 4
CANDIDATES = 20
"""Enough that sampling is by rejection alone, as in the paper."""
NETWORKS_PER_SEED = 3
"""These networks are small, and only some of them have a flip to undo."""
TITLE = "Noureddine et al."
CLAIMS = "The paper: undoing flips lowers the GER much, and max-product beats sum-product."

_watched: list[McNbp] = []


def _watch(sensor: Sensor, options: McNbpOptions, rng: np.random.Generator) -> McNbp:
    _watched.append(McNbp(sensor, options, rng))
    return _watched[-1]


WATCHED = replace(find_method("mc-nbp"), method=_watch)
"""`mc-nbp`, with a hold on its objects: rejection ratios are no part of a result."""


def main(*, quick: bool, seeds: int, out: Path) -> None:
    count, particles = (seeds, 30) if quick else (seeds * NETWORKS_PER_SEED, 200)
    panels = [_compare_rules(count, particles), _measure_rejection(seeds, particles)]
    save_chart(out / "noureddine.png", TITLE, panels)


def global_energy_ratio(positions: Floats, truth: Floats) -> float:
    """Eq. 12: the root of the summed squared relative errors of all distances, over their count."""
    true = pdist(truth)
    return float(np.linalg.norm((pdist(positions) - true) / true) / len(true))


def most_likely_positions(network: Network) -> Floats:
    """The likelihood's peak nearest the truth, with detection by one- and two-step neighbours."""
    assert network.truth is not None and network.radio_range and network.sigma
    links, radio_range, sigma = network.links, network.radio_range, network.sigma
    ranges = np.zeros((len(network), len(network)))
    ranges[links.a, links.b] = ranges[links.b, links.a] = links.distance
    measured = squareform(ranges)
    heard = measured > 0
    two_step = ~heard & (squareform(ranges @ ranges, checks=False) > 0)

    def cost(flat: Floats) -> float:
        distances = pdist(flat.reshape(len(network), -1))
        fading = 0.5 * (distances / radio_range) ** 2
        misfit = 0.5 * ((distances - measured) / sigma) ** 2
        return float((misfit + fading)[heard].sum() - np.log(-np.expm1(-fading[two_step])).sum())

    return np.asarray(minimize(cost, network.truth.ravel()).x.reshape(network.truth.shape))


def _compare_rules(count: int, particles: int) -> Panel:
    networks = [noureddine(seed, SIGMA, BOUND) for seed in range(count)]
    run = partial(measure, networks, "mc-nbp", particles=particles, error_bound=BOUND / SIGMA)
    trials = {rule: [run(flips=rule, iterations=one) for one in ITERATIONS] for rule in RULES}
    ratios = {
        rule: [_ratios(networks, [one.estimates for one in runs.results]) for runs in sweep]
        for rule, sweep in trials.items()
    }
    best = _ratios(networks, [most_likely_positions(network) for network in networks])
    rows = [
        [rule, *map(quartiles, ratios[rule]), f"{ratios[rule][-1].mean():.2f}", *_cells(sweep[-1])]
        for rule, sweep in trials.items()
    ]
    blank = [""] * (len(ITERATIONS) - 1)
    rows.append(["maximum likelihood", *blank, quartiles(best), f"{best.mean():.2f}", *[""] * 5])
    header = ["flips", *(f"GER, %, iterations={one}" for one in ITERATIONS), "its mean"]
    title = f"{TITLE}, on {count} networks. {CLAIMS}"
    print_table(title, [*header, "mean error, m", "RMSE, m", *COSTS], rows)
    ratios["maximum likelihood"] = [best] * len(ITERATIONS)
    return Panel("iterations", ITERATIONS, "GER, %", ratios)


def _ratios(networks: Sequence[Network], estimates: Sequence[Floats]) -> Floats:
    truths = [network.truth for network in networks if network.truth is not None]
    return np.array([100 * ratio for ratio in map(global_energy_ratio, estimates, truths)])


def _cells(trials: Trials) -> list[str]:
    return [quartiles(trials.mean_error, 1), quartiles(trials.rmse, 1), *trials.cost_cells()]


def _measure_rejection(seeds: int, particles: int) -> Panel:
    ratios = {f"sigma {one} m": _rejection(one, seeds, particles) for one in REJECTION_SIGMAS}
    iterations = range(1, REJECTION_ITERATIONS + 1)
    print_table(
        f"{TITLE}: the rejection ratio. The paper: it rises by iteration, within 0.72 to 0.92.",
        ["noise", *(f"iteration {one}" for one in iterations)],
        [[name, *map(quartiles, columns)] for name, columns in ratios.items()],
    )
    return Panel("iteration", iterations, "rejection ratio", ratios)


def _rejection(sigma: float, seeds: int, particles: int) -> list[Floats]:
    """For each iteration, the ratio of each sensor of each network."""
    _watched.clear()
    measure(
        [noureddine(seed, sigma, REJECTION_BOUND) for seed in range(seeds)],
        f"{__name__}:WATCHED",
        particles=particles,
        iterations=REJECTION_ITERATIONS,
        error_bound=REJECTION_BOUND / sigma,
        candidates=CANDIDATES,
        flips="none",
    )
    updated = [node.rejection_ratios for node in _watched if node.rejection_ratios]
    return list(np.array([ratios[:REJECTION_ITERATIONS] for ratios in updated]).T)
