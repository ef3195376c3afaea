"""`boxloc bench accuracy`: hybrid against the oracle and a central solver, on simulated fields."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from boxloc.api import run
from boxloc.bench.coverage import ellipse_hits, share
from boxloc.bench.fields import FIELDS, Field
from boxloc.bench.oracle import oracle_positions
from boxloc.bench.peer import peer_available, solve_centrally
from boxloc.bench.table import note_progress, print_table
from boxloc.network.model import Network
from boxloc_core.arrays import Bools, Floats

SEEDS = 20
LEAST_LINKS = 3
"""Sensors with fewer fit two places, whoever solves for them, and are not scored."""
FAILURE_RATIO = 2.0


@dataclass(frozen=True, eq=False)
class Trial:
    ratio: float
    """The RMSE, divided by the oracle's."""
    hits: Bools
    obstructed_flagged: Bools
    clear_flagged: Bools
    rounds: int
    published: float
    """Bytes a node."""


def main(*, quick: bool, seeds: int | None, out: Path) -> None:
    count = seeds or (1 if quick else SEEDS)
    accuracy, honesty = [], []
    for field in FIELDS[:1] if quick else FIELDS:
        note_progress(f"{field.name}: {count} networks")
        trials, blind, peer = zip(*(_compare(field, seed) for seed in range(count)), strict=True)
        accuracy.append([field.name, *map(_ratios, (_of(trials), _of(blind), peer))])
        honesty.append([field.name, *_honesty_and_cost(trials)])
    print_table(
        f"RMSE ÷ oracle: the median, and how many of {count} seeds are within {FAILURE_RATIO:g}×",
        ["network", "hybrid", "hybrid without radio_range", "GTSAM from MDS-MAP"],
        accuracy,
    )
    print_table(
        "hybrid's 95 % ellipses, suspect links and cost (median, and most)",
        [
            "network",
            "ellipses hold",
            "obstructed flagged",
            "others flagged",
            "rounds",
            "bytes a node",
        ],
        honesty,
    )
    if not peer_available():
        note_progress("GTSAM is not installed; it comes with the extra boxloc[bench]")


def scored_rmse(network: Network, positions: Floats) -> float:
    links = network.links
    degree = np.bincount(np.concatenate([links.a, links.b]), minlength=len(network))
    errors = (positions - np.asarray(network.truth))[(degree >= LEAST_LINKS) & ~network.is_anchor]
    return float(np.sqrt(np.square(errors).sum(axis=1).mean()))


def _compare(field: Field, seed: int) -> tuple[Trial, Trial, float]:
    network, obstructed = field.draw(seed)
    best = scored_rmse(network, oracle_positions(network, obstructed))
    peer = np.nan
    if peer_available():
        positions, _ = solve_centrally(network, robust=bool(field.obstructed_share))
        peer = scored_rmse(network, positions) / best
    blind = replace(network, radio_range=None)
    return _try(network, obstructed, best, seed), _try(blind, obstructed, best, seed), peer


def _try(network: Network, obstructed: Bools, best: float, seed: int) -> Trial:
    result = run(network, backend="inproc", seed=seed)
    return Trial(
        ratio=scored_rmse(network, result.estimates) / best,
        hits=ellipse_hits(result),
        obstructed_flagged=result.links.suspect[obstructed],
        clear_flagged=result.links.suspect[~obstructed],
        rounds=result.summary["rounds"],
        published=result.summary["bytes"]["published"] / len(network),
    )


def _of(trials: Sequence[Trial]) -> list[float]:
    return [trial.ratio for trial in trials]


def _ratios(ratios: Sequence[float]) -> str:
    if np.isnan(ratios).any():
        return "-"
    return f"{np.median(ratios):.2f}, {sum(ratio <= FAILURE_RATIO for ratio in ratios)}"


def _honesty_and_cost(trials: Sequence[Trial]) -> list[str]:
    costs = [trial.rounds for trial in trials], [trial.published for trial in trials]
    return [
        share([trial.hits for trial in trials]),
        share([trial.obstructed_flagged for trial in trials]),
        share([trial.clear_flagged for trial in trials]),
        *(f"{np.median(cost):,.0f} ({max(cost):,.0f})" for cost in costs),
    ]
