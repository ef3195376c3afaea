"""`boxloc smooth` on measured logs and on random scenes, and what a long log costs."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from boxloc.api import smooth
from boxloc.bench.scale.metering import MIB, meter_run
from boxloc.bench.table import note_progress, print_table
from boxloc.bench.tracking.real import SCORES, print_recordings, score_cells
from boxloc.network.random_scenes import ANY_SCENE
from boxloc.network.walkers import WALKERS
from boxloc.storage import write_network

FIRST_SCENE = 2000
"""The scenes below this one were in view while the method was made."""


def measure(folders: list[Path], seeds: int | None, *, quick: bool) -> None:
    print_recordings("Real recordings, smoothed", [*SCORES], _smoothed, folders)
    _scenes(range(FIRST_SCENE, FIRST_SCENE + (seeds or (2 if quick else 100))))
    print_table(
        "Smoothing one tag at 10 Hz under 8 anchors",
        ["log, s", "readings", "CPU, s", "peak MiB", "RMSE, m"],
        [_cost(seconds) for seconds in ((30,) if quick else (900, 1800, 3600))],
    )


def _smoothed(folder: Path) -> list[str]:
    return score_cells(smooth(folder).summary)


def _scenes(seeds: range) -> None:
    note_progress(f"{len(seeds)} scenes")
    with ProcessPoolExecutor() as pool:
        summaries = list(pool.map(_scene, seeds))
    rows = []
    for title, (key, form) in SCORES.items():
        known = {one["seed"]: one[key] for one in summaries if one[key] is not None} or {0: np.nan}
        worst = (min if key in ("located_share", "ellipse_coverage") else max)(
            known, key=known.__getitem__
        )
        figures = np.mean([*known.values()]), np.median([*known.values()]), known[worst]
        rows.append([title, *(format(one, form) for one in figures), str(worst)])
    print_table(
        f"Smoothing `{ANY_SCENE}`, seeds {seeds[0]} to {seeds[-1]}",
        ["figure", "mean", "median", "worst", "its seed"],
        rows,
    )


def _scene(seed: int) -> dict[str, Any]:
    return smooth(ANY_SCENE, seed=seed).summary | {"seed": seed}


def _cost(seconds: int) -> list[str]:
    note_progress(f"a log of {seconds} s")
    log = replace(
        WALKERS["walkers"], walkers=1, side=20.0, radio_range=30.0, rate=10.0, seconds=seconds
    )(0)
    with tempfile.TemporaryDirectory() as folder:
        write_network(log, Path(folder, "site"))
        metered = meter_run(Path(folder, "site"), subcommand="smooth")
    return [
        f"{seconds:,}",
        f"{len(log.readings.value):,}",
        f"{metered.cpu_s:.1f}",
        f"{metered.own_peak / MIB:.0f}",
        f"{metered.result.summary['rmse']:.3f}",
    ]
