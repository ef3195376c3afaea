"""`boxloc smooth` on measured logs and on random scenes, and what a long log costs."""

import tempfile
from dataclasses import replace
from pathlib import Path

from boxloc.api import smooth
from boxloc.bench.scale.metering import MIB, meter_run
from boxloc.bench.table import note_progress, print_table
from boxloc.bench.tracking.real import SCORES, print_recordings, score_cells
from boxloc.bench.tracking.scenes import print_scenes
from boxloc.network.random_scenes import ANY_SCENE
from boxloc.network.walkers import WALKERS
from boxloc.storage import write_network


def measure(folders: list[Path], seeds: int | None, *, quick: bool) -> None:
    print_recordings("Real recordings, smoothed", [*SCORES], _smoothed, folders)
    print_scenes("Smoothing", SCORES, _scene, seeds or (2 if quick else 100))
    print_table(
        "Smoothing one tag at 10 Hz under 8 anchors",
        ["log, s", "readings", "CPU, s", "peak MiB", "RMSE, m"],
        [_cost(seconds) for seconds in ((30,) if quick else (900, 1800, 3600))],
    )


def _smoothed(folder: Path) -> list[str]:
    return score_cells(smooth(folder).summary)


def _scene(seed: int) -> list[float | None]:
    summary = smooth(ANY_SCENE, seed=seed).summary
    return [summary[key] for key, _ in SCORES.values()]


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
