"""Which order of messages suits `hybrid`: the question that Haj Chhadé et al. (2014) leave open."""

from collections.abc import Callable
from functools import partial

import numpy as np

from boxloc.bench.measuring import Trials, measure
from boxloc.bench.oracle import oracle_positions, site_oracle
from boxloc.bench.site_trials import scored_rmse
from boxloc.bench.table import note_progress, print_table
from boxloc.network.model import Network
from boxloc.network.presets import preset
from boxloc.network.sites import HARD_SITES
from boxloc_core.arrays import Floats
from boxloc_core.hybrid.order import ORDERS

_SEEDS = 3
Case = tuple[Network, Floats]
"""A network, and the oracle's positions."""


def compare_orders(*, quick: bool, seeds: int | None) -> None:
    count = seeds or (1 if quick else _SEEDS)
    families: dict[str, list[Callable[[int], Case]]] = {
        f"paper-grid, {size:,}": [partial(_paper_grid, size)]
        for size in ([20] if quick else [100, 1000])
    }
    if not quick:
        families["the hard sites"] = [partial(_hard_site, name) for name in HARD_SITES]
    rows = []
    for name, makers in families.items():
        note_progress(name)
        networks, best = zip(*(make(seed) for make in makers for seed in range(count)), strict=True)
        oracle = np.array([*map(scored_rmse, networks, best)])
        for order in ORDERS:
            rows.append([order, name, *_cells(measure(networks, "hybrid", order=order), oracle)])
    print_table(
        f"Orders of messages: means of {count} seeds",
        ["order", "networks", "bytes a node", "rounds", "CPU, s", "RMSE ÷ oracle", "its worst"],
        rows,
    )


def _cells(trials: Trials, oracle: Floats) -> list[str]:
    ratio = trials.each(lambda result: scored_rmse(result.network, result.estimates)) / oracle
    return [
        f"{trials.bytes_a_node.mean():,.0f}",
        f"{trials.each(lambda result: result.summary['rounds']).mean():.1f}",
        f"{trials.cpu_s.mean():.1f}",
        f"{ratio.mean():.3f}",
        f"{ratio.max():.3f}",
    ]


def _paper_grid(size: int, seed: int) -> Case:
    network = preset("paper-grid", nodes=size, seed=seed)
    return network, oracle_positions(network)


def _hard_site(name: str, seed: int) -> Case:
    simulation = HARD_SITES[name](seed)
    return simulation.network, site_oracle(simulation)
