"""Savic and Zazo (2013): generalised BP on a pseudo-junction tree against NBP, over radio range."""

from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import chi2

from boxloc.bench.measuring import COSTS, Trials, measure, quartiles, sensor_errors
from boxloc.bench.papers.scenarios import savic_2013
from boxloc.bench.plotting import Panel, save_chart
from boxloc.bench.table import print_table
from boxloc.planning.briefing import brief
from boxloc.storage import Result
from boxloc_core.arrays import Floats
from boxloc_core.particles import thin_graph

RADIO_RANGES = (5, 8, 12)
PAPER_MFLOPS = {
    "nbp": (0.56, 0.71, 0.82),
    "nbp-tg": (0.56, 0.59, 0.62),
    "ngbp-pjt": (0.56, 0.67, 0.73),
}
"""Table 2, for each radio range."""
TITLE = "Savic and Zazo 2013"
CLAIMS = "The paper: ngbp-pjt has the least error, is not overconfident, and costs less than nbp."


def main(*, quick: bool, seeds: int, out: Path) -> None:
    sensors, particles = (8, 30) if quick else (50, 100)
    fields = [[savic_2013(seed, one, sensors) for seed in range(seeds)] for one in RADIO_RANGES]
    trials = {
        name: [measure(networks, name, particles=particles) for networks in fields]
        for name in PAPER_MFLOPS
    }
    rows = [
        [radio_range, name, *_cells(trials[name][index]), PAPER_MFLOPS[name][index]]
        for index, radio_range in enumerate(RADIO_RANGES)
        for name in trials
    ]
    header = ["range, m", "method", "mean error, m", "RMSE, m", "in 95 % ellipse, %", *COSTS]
    print_table(f"{TITLE}. {CLAIMS}", [*header, "paper's MFlops"], rows)
    print_table(
        f"{TITLE}: running intersection in the tree. The paper: few sensors break the property.",
        ["range, m", "links kept, %", "cliques", "running intersection holds, %"],
        [
            [radio_range, *(quartiles(column, 0) for column in _tree_figures(runs))]
            for radio_range, runs in zip(RADIO_RANGES, trials["ngbp-pjt"], strict=True)
        ],
    )
    over_range = partial(Panel.of, "radio range, m", RADIO_RANGES, trials)
    panels = [
        over_range("RMSE, m", lambda runs: runs.rmse),
        over_range("truth in the 95 % ellipse, %", lambda runs: runs.each(_percent_inside)),
        over_range("CPU time, s", lambda runs: runs.cpu_s),
        over_range("sent, kB", lambda runs: runs.published_kb),
    ]
    save_chart(out / "savic-2013.png", TITLE, panels)


def _cells(trials: Trials) -> list[str]:
    errors = [quartiles(trials.mean_error), quartiles(trials.rmse)]
    return [*errors, quartiles(trials.each(_percent_inside), 0), *trials.cost_cells()]


def _percent_inside(result: Result) -> float:
    """Of the sensors, those whose 95 % ellipse holds the truth. Fewer than 95 is overconfident."""
    errors = sensor_errors(result)
    covariances = np.array([belief.covariance for belief in result.beliefs])
    precisions = np.linalg.inv(covariances[~result.network.is_anchor])
    squares = np.einsum("ni,nij,nj->n", errors, precisions, errors)
    return float(100 * np.mean(squares <= chi2.ppf(0.95, result.network.dim)))


def _tree_figures(trials: Trials) -> Floats:
    """The planner's work again, since a result does not keep it; one column for each seed."""
    figures = []
    for result in trials.results:
        graph = thin_graph.unknowns_graph(brief(result.network).sensors)
        thin = thin_graph.thin_out(graph, np.random.default_rng(result.settings.seed))
        tree = thin_graph.junction_tree(thin)
        kept = sum(map(len, thin.neighbours.values())) / max(sum(map(len, graph.values())), 1)
        figures.append([100 * kept, len(tree), 100 * thin_graph.running_intersection_share(tree)])
    return np.array(figures).T
