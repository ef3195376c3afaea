"""Networks of growing size at the density of `paper-grid`, beside the oracle and GTSAM."""

from collections.abc import Callable, Sequence

import numpy as np

from boxloc.api import run
from boxloc.bench.measuring import published_by_node
from boxloc.bench.oracle import oracle_positions
from boxloc.bench.peer import peer_available, solve_centrally
from boxloc.bench.scale.metering import MIB, Metered, meter_run
from boxloc.bench.site_trials import scored_rmse
from boxloc.bench.table import note_progress, print_table
from boxloc.network.presets import preset

FEW_ANCHORS = 8
LARGEST_FOR_PEER = 5000
"""Its start, MDS, needs the distances between all pairs."""


def as_processes(quick: bool, seed: int, other: str | None) -> None:
    _sweep("process", [6] if quick else [100, 1000], seed, other)


def in_one_process(quick: bool, seed: int, other: str | None) -> None:
    _sweep("inproc", [20] if quick else [100, 1000, 10_000], seed, other)


def with_few_anchors(quick: bool, seed: int) -> None:
    """The network is then one region, so a node's cost grows. Each law is a fitted power."""
    sizes, columns = [10, 20] if quick else [250, 500, 1000, 2000], []
    for size in sizes:
        note_progress(f"{size:,} sensors and {FEW_ANCHORS} anchors")
        network = preset("paper-grid", nodes=size, anchors=FEW_ANCHORS, seed=seed)
        result = run(network, backend="inproc", seed=seed)
        sent, cpu = published_by_node(result), result.summary["cpu_s"]
        oracle = scored_rmse(network, oracle_positions(network))
        columns.append(
            {
                "rounds": result.summary["rounds"],
                "inference CPU a node, ms": cpu["inference"] / len(network) * 1000,
                "busiest node's inference, ms": cpu["busiest_node"] * 1000,
                "published bytes a node": sent.mean(),
                "busiest node's bytes": sent.max(),
                "RMSE ÷ oracle": scored_rmse(network, result.estimates) / oracle,
            }
        )
    rows = []
    for label in columns[0]:
        values = [column[label] for column in columns]
        power, digits = np.polyfit(np.log(sizes), np.log(values), 1)[0], 2 * ("÷" in label)
        rows.append([label, *(f"{value:,.{digits}f}" for value in values), f"n^{power:.1f}"])
    header = ["sensors, n", *(f"{size:,}" for size in sizes), "grows as"]
    print_table(f"With {FEW_ANCHORS} anchors at any size, seed {seed}", header, rows)


def against_nbp(quick: bool, seed: int) -> None:
    network = preset("paper-grid", seed=seed, nodes=6 if quick else 100)
    hybrid, nbp = (run(network, method, "inproc", seed).summary for method in ("hybrid", "nbp"))
    print_table(
        f"hybrid against nbp on paper-grid, seed {seed}",
        ["", "hybrid", "nbp", "ratio"],
        [
            [label, *(f"{value:,.{digits}f}" for value in (ours, theirs)), f"{theirs / ours:.0f}"]
            for label, ours, theirs, digits in (
                ("inference CPU, s", hybrid["cpu_s"]["inference"], nbp["cpu_s"]["inference"], 2),
                ("published bytes", hybrid["bytes"]["published"], nbp["bytes"]["published"], 0),
            )
        ],
    )


def _sweep(backend: str, sizes: Sequence[int], seed: int, other: str | None) -> None:
    columns = []
    for size in sizes:
        note_progress(f"{backend}, {size:,} sensors")
        arguments = "paper-grid", "--nodes", size, "--backend", backend, "--seed", seed
        metered = meter_run(*arguments)
        columns.append(_costs(metered) | _accuracy(metered))
        if other:
            columns[-1] |= _beside(metered, meter_run(*arguments, path=other))
    print_table(
        f"The {backend} backend, seed {seed}",
        ["sensors", *(f"{size:,}" for size in sizes)],
        [[label, *(column.get(label, "-") for column in columns)] for label in columns[0]],
    )


def _costs(metered: Metered) -> dict[str, str]:
    summary = metered.result.summary
    count, cpu = summary["nodes"], summary["cpu_s"]
    costs = {
        "nodes, with anchors": f"{count:,}",
        "command to result, s": f"{metered.wall_s:.1f}",
        "rounds": f"{summary['rounds']}" + ("" if summary["converged"] else ", not converged"),
        "all CPU a node, ms": f"{metered.cpu_s / count * 1000:.0f}",
        "inference CPU a node, ms": f"{cpu['inference'] / count * 1000:.1f}",
        "busiest node's inference, ms": f"{cpu['busiest_node'] * 1000:.0f}",
        "published bytes a node": f"{summary['bytes']['published'] / count:,.0f}",
        "coordinator's memory, MiB": f"{metered.own_peak / MIB:,.0f}",
    }
    if summary["backend"] == "process":
        costs["memory (PSS) a node, MiB"] = f"{metered.nodes_peak / count / MIB:.1f}"
        costs["nodes declared dead"] = str(summary["status"].get("dead", 0))
        costs["neighbours given up"] = str(summary["timeouts"])
    return costs


def _beside(ours: Metered, other: Metered) -> dict[str, str]:
    measures: dict[str, Callable[[Metered], float]] = {
        "time": lambda one: one.wall_s,
        "memory": lambda one: one.own_peak + one.nodes_peak,
        "RMSE": lambda one: scored_rmse(one.result.network, one.result.estimates),
    }
    return {
        f"{name} ÷ the other checkout's": f"{measure(ours) / measure(other):.2f}"
        for name, measure in measures.items()
    }


def _accuracy(metered: Metered) -> dict[str, str]:
    network = metered.result.network
    ours, oracle = (
        scored_rmse(network, metered.result.estimates),
        scored_rmse(network, oracle_positions(network)),
    )
    figures = {"RMSE, m": f"{ours:.3f}", "RMSE ÷ oracle": f"{ours / oracle:.3f}"}
    if peer_available() and len(network) <= LARGEST_FOR_PEER:
        positions, cpu_s = solve_centrally(network)
        figures["GTSAM: RMSE ÷ oracle"] = f"{scored_rmse(network, positions) / oracle:.3f}"
        figures["GTSAM: CPU, ms"] = f"{cpu_s * 1000:,.0f}"
    return figures
