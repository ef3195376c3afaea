"""Savic and Zazo (2009), figures 3 to 6: boxed against plain NBP."""

from functools import cache, partial
from pathlib import Path

import numpy as np

from boxloc.bench.measuring import COSTS, Trials, measure, quartiles, sensor_errors
from boxloc.bench.papers.scenarios import SAVIC_2009_DIAGONAL, savic_2009
from boxloc.bench.plotting import Panel, save_chart
from boxloc.bench.table import print_table
from boxloc_core.arrays import Floats

METHODS = ("nbp", "nbbp")
RADIO_RANGES = (10, 20, 30)
"""In percent of the diagonal. The last of these, and of the next, is the paper's own setting."""
PARTICLES = (25, 100)
COVERED_PERCENT = 5
TITLE = "Savic and Zazo 2009"
CLAIMS = "The paper: nbbp has less error, more coverage, and less computation and communication."


def main(*, quick: bool, seeds: int, out: Path) -> None:
    trials = cache(partial(_measure, seeds, 15 if quick else 50))
    by_range = {
        name: [trials(name, one, PARTICLES[-1]) for one in RADIO_RANGES] for name in METHODS
    }
    by_count = {
        name: [trials(name, RADIO_RANGES[-1], one) for one in PARTICLES] for name in METHODS
    }
    settings = [(one, PARTICLES[-1]) for one in RADIO_RANGES]
    settings += [(RADIO_RANGES[-1], one) for one in PARTICLES[:-1]]
    rows = [[*one, name, *_cells(trials(name, *one))] for one in settings for name in METHODS]
    unweighted = trials("nbbp", RADIO_RANGES[-1], PARTICLES[-1], reweigh=False)
    rows.append([RADIO_RANGES[-1], PARTICLES[-1], "nbbp, reweigh=false", *_cells(unweighted)])
    header = ["range, %", "particles", "method", "mean error, m", "RMSE, m", "coverage, %"]
    print_table(f"{TITLE}. {CLAIMS}", [*header, *COSTS], rows)

    over_range = partial(Panel.of, "radio range, % of the diagonal", RADIO_RANGES, by_range)
    over_count = partial(Panel.of, "particles", PARTICLES, by_count)
    panels = [
        over_range("mean error, m", lambda runs: runs.mean_error),
        over_range("coverage, %", _coverage),
        over_count("CPU time, s", lambda runs: runs.cpu_s),
        over_count("sent, kB", lambda runs: runs.published_kb),
    ]
    save_chart(out / "savic-2009.png", TITLE, panels)


def _measure(
    seeds: int, nodes: int, method: str, percent: int, particles: int, **options: object
) -> Trials:
    radio_range = SAVIC_2009_DIAGONAL * percent / 100
    networks = [savic_2009(seed, radio_range, nodes) for seed in range(seeds)]
    return measure(networks, method, particles=particles, two_step=True, **options)


def _coverage(trials: Trials) -> Floats:
    """The percentage of the sensors whose error is below 5 % of the diagonal."""
    limit = SAVIC_2009_DIAGONAL * COVERED_PERCENT / 100
    return trials.each(
        lambda run: 100 * np.mean(np.linalg.norm(sensor_errors(run), axis=1) < limit)
    )


def _cells(trials: Trials) -> list[str]:
    errors = [quartiles(trials.mean_error, 3), quartiles(trials.rmse, 3)]
    return [*errors, quartiles(_coverage(trials), 0), *trials.cost_cells()]
