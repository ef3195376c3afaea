"""`boxloc bench accuracy`: hybrid against the oracle and a central solver, on simulated sites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from boxloc.api import run
from boxloc.bench.coverage import confidently_wrong, count_and_share, ellipse_hits, share
from boxloc.bench.fields import FIELDS, Field
from boxloc.bench.oracle import oracle_positions
from boxloc.bench.parts import chosen
from boxloc.bench.peer import peer_available, solve_centrally
from boxloc.bench.site_tables import (
    FAILURE_RATIO,
    hard_sites,
    median_and_most,
    median_and_within,
    random_sites,
    random_stars,
)
from boxloc.bench.site_trials import scored_rmse
from boxloc.bench.table import note_progress, print_table
from boxloc.experiments.workers import on_all_cores
from boxloc.network.model import Network
from boxloc.network.presets import PAPER_SIGMA
from boxloc_core.arrays import Bools

SEEDS = 20


@dataclass(frozen=True, eq=False)
class Trial:
    ratio: float
    """The RMSE, divided by the oracle's."""
    hits: Bools
    wrong: Bools
    obstructed_flagged: Bools
    clear_flagged: Bools
    rounds: int
    published: float
    """Bytes a node."""


def main(*, quick: bool, seeds: int | None, out: Path, only: str | None = None) -> None:
    parts = {"paper": _paper_fields, "hard": hard_sites, "any": random_sites, "stars": random_stars}
    for part in chosen(parts, only):
        part(quick=quick, seeds=seeds)
    if not peer_available():
        note_progress("GTSAM is not installed; it comes with the extra boxloc[bench]")


def _paper_fields(*, quick: bool, seeds: int | None) -> None:
    count = seeds or (1 if quick else SEEDS)
    accuracy, honesty = [], []
    for field in FIELDS[:1] if quick else FIELDS:
        note_progress(f"{field.name}: {count} networks")
        trials, blind, peer = zip(
            *on_all_cores(partial(_compare, field), range(count)), strict=True
        )
        accuracy.append([field.name, *map(median_and_within, (_of(trials), _of(blind), peer))])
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
            "confidently wrong",
            "obstructed flagged",
            "others flagged",
            "rounds",
            "bytes a node",
        ],
        honesty,
    )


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
        wrong=confidently_wrong(result, PAPER_SIGMA),
        obstructed_flagged=result.links.suspect[obstructed],
        clear_flagged=result.links.suspect[~obstructed],
        rounds=result.summary["rounds"],
        published=result.summary["bytes"]["published"] / len(network),
    )


def _of(trials: Sequence[Trial]) -> list[float]:
    return [trial.ratio for trial in trials]


def _honesty_and_cost(trials: Sequence[Trial]) -> list[str]:
    return [
        share([trial.hits for trial in trials]),
        count_and_share([trial.wrong for trial in trials]),
        share([trial.obstructed_flagged for trial in trials]),
        share([trial.clear_flagged for trial in trials]),
        median_and_most([trial.rounds for trial in trials]),
        median_and_most([trial.published for trial in trials]),
    ]
