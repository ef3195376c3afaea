"""Networks of growing size at the density of `paper-grid`, beside the oracle and GTSAM."""

from collections.abc import Sequence

from boxloc.api import run
from boxloc.bench.oracle import oracle_positions
from boxloc.bench.peer import peer_available, solve_centrally
from boxloc.bench.scale.metering import MIB, Metered, meter_run
from boxloc.bench.site_trials import scored_rmse
from boxloc.bench.table import note_progress, print_table
from boxloc.network.presets import preset

LARGEST_FOR_PEER = 5000
"""Its start, MDS, needs the distances between all pairs."""


def as_processes(quick: bool, seed: int) -> None:
    _sweep("process", [6] if quick else [100, 1000], seed)


def in_one_process(quick: bool, seed: int) -> None:
    _sweep("inproc", [20] if quick else [100, 1000, 10_000], seed)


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


def _sweep(backend: str, sizes: Sequence[int], seed: int) -> None:
    columns = []
    for size in sizes:
        note_progress(f"{backend}, {size:,} sensors")
        metered = meter_run("paper-grid", "--nodes", size, "--backend", backend, "--seed", seed)
        columns.append(_costs(metered) | _accuracy(metered))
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
