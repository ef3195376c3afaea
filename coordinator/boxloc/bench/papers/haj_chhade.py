"""Tables 1 to 3 of Haj Chhadé et al. (2014): box particles against point particles."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from boxloc.bench.measuring import Trials, measure, quartiles
from boxloc.bench.plotting import Panel, save_chart
from boxloc.bench.table import print_table
from boxloc.network.model import Network
from boxloc.network.presets import PAPER_SENSORS, preset
from boxloc_core.arrays import Floats

QUICK_SENSORS = 12
ANCHOR_COUNTS = (6, 7, 8, 9)

# The paper's error in % of the field's side, and its time in seconds.
PAPER_ON_THE_GRID = {"box-bp": (2.11, 14.54), "nbp": (2.08, 159.4)}
PAPER_BY_ANCHOR_COUNT = {
    "box-bp": {6: (2.53, 22.80), 7: (2.08, 22.87), 8: (2.08, 15.72), 9: (2.06, 14.27)},
    "nbp": {6: (6.89, 244.33), 7: (11.05, 299.96), 8: (12.23, 220.41), 9: (10.72, 220.87)},
}
COLUMNS = ["paper: error %", "mean error %", "RMSE %", "paper: s", "CPU s", "floats", "kB sent"]


def main(*, quick: bool, seeds: int, out: Path) -> None:
    """Print the three tables, and save a chart of the last two in `out`."""
    sensors = QUICK_SENSORS if quick else PAPER_SENSORS

    def networks(name: str, anchors: int) -> list[Network]:
        return [preset(name, nodes=sensors, anchors=anchors, seed=seed) for seed in range(seeds)]

    _on_the_grid(networks("paper-grid", 9))
    counts = ANCHOR_COUNTS[:1] if quick else ANCHOR_COUNTS
    _by_anchor_count({count: networks("paper-spread", count) for count in counts}, out)


def _on_the_grid(networks: Sequence[Network]) -> None:
    rings, squares = measure(networks, "box-bp"), measure(networks, "box-bp", shape="square")
    points = measure(networks, "nbp")
    rows = [
        ["box-bp, rings", *_cells(rings, *PAPER_ON_THE_GRID["box-bp"])],
        ["box-bp, single square", *_cells(squares, *PAPER_ON_THE_GRID["box-bp"])],
        ["nbp", *_cells(points, *PAPER_ON_THE_GRID["nbp"])],
    ]
    print_table("Haj Chhadé et al., Table 1: 9 anchors on a grid", ["method", *COLUMNS], rows)
    ratio = quartiles(points.cpu_s / rings.cpu_s, 1)
    in_the_paper = PAPER_ON_THE_GRID["nbp"][1] / PAPER_ON_THE_GRID["box-bp"][1]
    print(f"\nnbp takes {ratio} times the CPU time of the rings; in the paper, {in_the_paper:.1f}.")


def _by_anchor_count(networks: dict[int, list[Network]], out: Path) -> None:
    counts = list(networks)
    errors, times, claimed = {}, {}, {}
    for table, (method, paper) in enumerate(PAPER_BY_ANCHOR_COUNT.items(), start=2):
        trials = {count: measure(networks[count], method) for count in counts}
        print_table(
            f"Haj Chhadé et al., Table {table}: {method} with anchors spread at random",
            ["anchors", *COLUMNS],
            [[count, *_cells(trials[count], *paper[count])] for count in counts],
        )
        errors[method] = [_percent(each, each.mean_error) for each in trials.values()]
        times[method] = [each.cpu_s for each in trials.values()]
        claimed[method] = [paper[count][0] for count in counts]
    panels = [
        Panel("anchors", counts, "mean error (% of the side)", errors, claimed, logarithmic=True),
        Panel("anchors", counts, "CPU time (s)", times, logarithmic=True),
    ]
    save_chart(out / "haj-chhade.png", "Haj Chhadé et al. (2014), Tables 2 and 3", panels)


def _cells(trials: Trials, paper_error: float, paper_seconds: float) -> list[str]:
    return [
        f"{paper_error:.2f}",
        quartiles(_percent(trials, trials.mean_error)),
        quartiles(_percent(trials, trials.rmse)),
        f"{paper_seconds:.0f}",
        quartiles(trials.cpu_s, 1),
        f"{np.median(trials.floats):.0f}",
        quartiles(trials.published_kb, 0),
    ]


def _percent(trials: Trials, metres: Floats) -> Floats:
    area = trials.results[0].network.area
    assert area is not None, "every preset has one"
    return 100 * metres / float(area[1, 0] - area[0, 0])
