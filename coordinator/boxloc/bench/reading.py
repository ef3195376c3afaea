"""How the time and memory to read, check and write a network grow with its size."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from boxloc.bench.table import note_progress, print_table
from boxloc.diagnosis import diagnose
from boxloc.network.links import Readings
from boxloc.network.model import Network
from boxloc.reading import load
from boxloc.storage import write_network

SENSORS = (1_000, 10_000, 50_000)
QUICK_SENSORS = (30, 100)
ROWS_PER_SENSOR = 100
JITTER = 0.02
HEADER = (
    "rows",
    "nodes",
    "links",
    "read s",
    "µs a row",
    "peak MiB",
    "bytes a row",
    "check s",
    "write s",
)


def main(*, quick: bool, seeds: int | None, out: Path) -> None:
    """Each size is measured once, and nothing is plotted."""
    diagnose(load("paper-grid"))  # so that no figure includes an import
    rows = [_measure(sensors) for sensors in (QUICK_SENSORS if quick else SENSORS)]
    print_table("Ranging logs of paper-grid networks (CPU time)", HEADER, rows)


def _measure(sensors: int) -> list[str]:
    rows = sensors * ROWS_PER_SENSOR
    note_progress(f"{rows:,} rows")
    logged = _with_repeats(load("paper-grid", nodes=sensors), rows)
    with tempfile.TemporaryDirectory() as folder:
        writing = _cpu_seconds(lambda: write_network(logged, folder))
        reading = _cpu_seconds(lambda: load(folder))
        tracemalloc.start()  # this slows reading, so it gets a pass of its own
        network = load(folder)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return [
        *(f"{count:,}" for count in (rows, len(network), len(network.links))),
        f"{reading:.2f}",
        f"{reading / rows * 1e6:.1f}",
        f"{peak / 2**20:.0f}",
        f"{peak / rows:.0f}",
        f"{_cpu_seconds(lambda: diagnose(network)):.2f}",
        f"{writing:.2f}",
    ]


def _with_repeats(network: Network, rows: int) -> Network:
    """The same links, read over and over, to the millimetre."""
    once, rng = network.readings, np.random.default_rng(0)
    link = np.arange(rows) % len(once.value)
    value = np.round(once.value[link] + rng.normal(0, JITTER, rows), 3)
    return replace(network, readings=Readings(once.a[link], once.b[link], value, once.sigma[link]))


def _cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
