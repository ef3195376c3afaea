"""`boxloc bench real`: hybrid on measured networks, with no flags, beside a central solver."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from boxloc.api import run
from boxloc.bench.coverage import confidently_wrong, ellipse_hits, share
from boxloc.bench.oracle import oracle_positions
from boxloc.bench.peer import peer_available, solve_centrally
from boxloc.bench.table import note_progress, print_table
from boxloc.errors import InputError
from boxloc.network.links import SIGMAS_PER_MEDIAN_DEVIATION
from boxloc.network.model import Network
from boxloc.reading import load
from boxloc.storage import Result
from boxloc_core.arrays import Floats
from boxloc_core.belief import Status

DEFAULT_DATA = Path("../shared/data")
QUICK_NODES = 11


def main(*, quick: bool, seeds: int | None, out: Path, data: Path | None = None) -> None:
    """Run each folder that has a truth.csv, once: the data, not a seed, decide the outcome."""
    folders = sorted(truth.parent for truth in (data or DEFAULT_DATA).glob("*/truth.csv"))
    if not folders:
        raise InputError(
            f"{data or DEFAULT_DATA}: no network folder with a truth.csv lies here; "
            "name a folder of such folders with --data"
        )
    results = []
    for folder in folders:
        network = replace(load(folder), name=folder.name)  # Unlike stated names, these differ.
        if not quick or len(network) <= QUICK_NODES:
            note_progress(network.name)
            results.append(run(network, backend="inproc"))
    print_table(
        "RMSE in metres, and what the network found out about its radios",
        [
            "data",
            "nodes",
            "hybrid",
            "central",
            "located",
            "ellipses hold",
            "confidently wrong",
            "sigma",
            "offset",
        ],
        [_row(result) for result in results],
    )
    uncalibrated = [
        ellipse_hits(result)
        for result in results
        if not (result.network.sigma or result.network.kind.log_sigma)
    ]
    if uncalibrated:
        print(f"\nWhere sigma is not given, the 95 % ellipses hold {share(uncalibrated)} together.")
    modes = [row for result in results for row in _modes(result)]
    if modes:
        print_table("Ambiguous sensors", ["data", "id", "truth", "places (weight)"], modes)


def _row(result: Result) -> list[object]:
    network, summary, hits = result.network, result.summary, ellipse_hits(result)
    figures = summary["rmse"], _central_rmse(network), summary["sigma"], summary["range_offset"]
    ours, central, sigma, offset = ("-" if one is None else f"{one:.3f}" for one in figures)
    if not network.kind.is_sharp:
        sigma = offset = "-"
    located = f"{summary['status'].get('located', 0)} of {(~network.is_anchor).sum()}"
    wrong = confidently_wrong(result, range_sigma(network)).sum()
    return [network.name, len(network), ours, central, located, share([hits]), wrong, sigma, offset]


def range_sigma(network: Network) -> float:
    """The stated sigma, or else the ranges' robust spread about the truth.

    The run's own estimate will not do: a bad fit inflates it, and would excuse itself.
    """
    if network.sigma:
        return network.sigma
    places = np.where(network.is_anchor[:, None], network.anchors, np.asarray(network.truth))
    errors = network.links.distance - network.link_lengths(places)
    errors = errors[~np.isnan(errors)]
    if not len(errors):
        return 0.0
    return SIGMAS_PER_MEDIAN_DEVIATION * float(np.median(np.abs(errors - np.median(errors))))


def _central_rmse(network: Network) -> float | None:
    """The better of GTSAM with and without a Cauchy loss; for signal strength, the oracle."""
    truth = np.asarray(network.truth)
    if np.isnan(truth).any() or network.is_anchor.sum() <= network.dim:
        return None
    if not network.kind.is_sharp:
        solutions = [oracle_positions(network)]
    elif peer_available():
        solutions = [solve_centrally(network, robust=robust)[0] for robust in (False, True)]
    else:
        return None
    squared = np.square(np.array(solutions) - truth).sum(axis=2)[:, ~network.is_anchor]
    return float(np.sqrt(squared.mean(axis=1).min()))


def _modes(result: Result) -> list[list[str]]:
    network, rows = result.network, []
    for node, belief, truth in zip(
        network.ids, result.beliefs, np.asarray(network.truth), strict=True
    ):
        if belief.status is Status.AMBIGUOUS:
            modes = zip(np.asarray(belief.modes), np.asarray(belief.mode_weights), strict=True)
            places = "; ".join(f"{_point(mode)} ({weight:.2f})" for mode, weight in modes)
            rows.append([network.name, node, _point(truth), places])
    return rows


def _point(position: Floats) -> str:
    return ", ".join(f"{coordinate:.2f}" for coordinate in position)
