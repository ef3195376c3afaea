"""How the time and memory to read, check and write a network grow with its size."""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from boxloc.bench.table import note_progress, print_table
from boxloc.diagnosis import diagnose
from boxloc.network.model import Network
from boxloc.reading import load
from boxloc.storage import write_network
from boxloc_core.model.measurements import Measurements

SENSORS = (1_000, 10_000, 50_000)
QUICK_SENSORS = (100,)
ROWS_PER_SENSOR = 100
JITTER = 0.02
HEADER = (
    "rows",
    "nodes",
    "links",
    "read s",
    "µs a row",
    "MiB",
    "bytes a row",
    "check s",
    "write s",
)


def main(*, quick: bool, seeds: int | None, out: Path) -> None:
    """Each size is measured once, and nothing is plotted."""
    rows = [_measure(sensors) for sensors in (QUICK_SENSORS if quick else SENSORS)]
    print_table("Ranging logs of paper-grid networks: CPU time and peak memory", HEADER, rows)


def _measure(sensors: int) -> list[str]:
    """Each step has a new process, since a process's peak memory never comes down."""
    note_progress(f"{sensors * ROWS_PER_SENSOR:,} rows")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, max_tasks_per_child=1) as pool,
    ):
        writing = pool.submit(_write, sensors, folder).result()
        return [*pool.submit(_read, folder).result(), f"{writing:.2f}"]


def _write(sensors: int, folder: str) -> float:
    logged = _with_repeats(load("paper-grid", nodes=sensors), sensors * ROWS_PER_SENSOR)
    start = time.process_time()
    write_network(logged, folder)
    return time.process_time() - start


def _read(folder: str) -> list[str]:
    diagnose(load("paper-grid"))  # so that no figure includes an import
    idle, start = _peak_bytes(), time.process_time()
    network = load(folder)
    memory, reading = _peak_bytes() - idle, time.process_time() - start
    diagnose(network)
    checking, rows = time.process_time() - start - reading, len(network.readings.value)
    return [
        *(f"{count:,}" for count in (rows, len(network), len(network.links))),
        f"{reading:.2f}",
        f"{reading / rows * 1e6:.1f}",
        f"{memory / 2**20:.0f}",
        f"{memory / rows:.0f}",
        f"{checking:.2f}",
    ]


def _with_repeats(network: Network, rows: int) -> Network:
    """The same links, read over and over, to the millimetre."""
    once, rng = network.readings, np.random.default_rng(0)
    link = np.arange(rows) % len(once.value)
    value = np.round(once.value[link] + rng.normal(0, JITTER, rows), 3)
    return replace(
        network, readings=Measurements(once.a[link], once.b[link], value, once.sigma[link])
    )


def _peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024
