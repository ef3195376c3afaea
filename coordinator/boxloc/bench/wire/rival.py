"""`hybrid` beside a gateway that gathers every range, as the network grows."""

import numpy as np

from boxloc.api import run
from boxloc.bench.gateway import RIVALS
from boxloc.bench.measuring import published_by_node
from boxloc.bench.table import note_progress, print_table
from boxloc.network.presets import preset
from boxloc.storage import Result

LOSS = 0.1


def against_the_gateway(*, quick: bool, seeds: int | None) -> None:
    rows = []
    for size in [20] if quick else [100, 1000, 10_000]:
        networks = [preset("paper-grid", nodes=size, seed=seed) for seed in range(seeds or 1)]
        for name, method in RIVALS.items():
            note_progress(f"{name}, {size:,} sensors")
            clean, lossy = (
                np.median(
                    [
                        _figures(run(network, method, "inproc", seed, loss=loss))
                        for seed, network in enumerate(networks)
                    ],
                    axis=0,
                )
                for loss in (0.0, LOSS)
            )
            counts = (f"{count:,.0f}" for count in (*clean[:2], *lossy[:2], clean[2]))
            rows.append([name, f"{size:,}", *counts, f"{clean[3]:.3f}"])
    print_table(
        f"Published bytes on paper-grid, against a gateway (medians of {seeds or 1})",
        [
            *("method", "sensors", "mean", "busiest node"),
            *(f"mean at {LOSS * 100:.0f} % loss", "busiest then", "rounds", "RMSE, m"),
        ],
        rows,
    )


def _figures(result: Result) -> list[float]:
    sent = published_by_node(result)
    return [sent.mean(), sent.max(), result.summary["rounds"], result.summary["rmse"]]
