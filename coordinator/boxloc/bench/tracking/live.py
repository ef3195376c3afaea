"""Nodes with simulated LinkTracks at 10 Hz: how soon a reading becomes a published position."""

import json
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path

import numpy as np
import psutil

from boxloc.bench.scale.metering import MIB
from boxloc.bench.table import note_progress, print_table
from boxloc.errors import BoxlocError
from boxloc.network.walkers import PATH_STEP_S
from boxloc.simulator.scene import Scene

Arrivals = dict[str, list[tuple[float, float]]]
"""By node, each located position's own time, and when it was read from the coordinator."""
_START_S = 120.0


def measure(*, quick: bool) -> None:
    count, seconds = (2, 1.0) if quick else (8, 60.0)
    note_progress(f"{count} live nodes, {seconds:.0f} s")
    arrivals: Arrivals = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        scene = stack.enter_context(closing(Scene("linktrack", Path(folder, "site"), count, 0)))
        coordinator, *nodes = _start(scene, Path(folder), stack)
        threading.Thread(target=_listen, args=(coordinator.stdout, arrivals), daemon=True).start()
        bursts = (sent_at for sent_at, _ in scene.play())
        if not any(len(arrivals) == count for _ in islice(bursts, round(_START_S / PATH_STEP_S))):
            raise BoxlocError("the live nodes were never located; see above")
        before = [sum(node.cpu_times()[:2]) for node in nodes]
        sent = np.array(list(islice(bursts, round(seconds / PATH_STEP_S))))
        cpu_s = max(
            sum(node.cpu_times()[:2]) - was for node, was in zip(nodes, before, strict=True)
        )
        memory = max(node.memory_info().rss for node in nodes)
        time.sleep(0.5)
        waits = np.concatenate([_waits(sent, list(one)) for one in arrivals.values()])
    median, late = np.percentile(1000 * waits, (50, 95), method="higher")
    print_table(
        f"{count} live nodes, each with a radio that ranges all others and 4 anchors at 10 Hz",
        ["median wait, ms", "95th percentile, ms", "busiest node's share of a core", "its MiB"],
        [[f"{median:.0f}", f"{late:.0f}", f"{cpu_s / seconds:.1%}", f"{memory / MIB:.0f}"]],
    )


def _start(scene: Scene, folder: Path, stack: ExitStack) -> list[psutil.Popen]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    flags = [
        "--live",
        "--listen",
        address,
        "--publish",
        "jsonl:-",
        "--quiet",
        "--out",
        folder / "out",
    ]
    commands = [["-m", "boxloc", "coordinator", folder / "site", *flags]]
    node = ["-c", "from boxloc_node.cli import main; main()", "--coordinator", address, "--radio"]
    commands += [[*node, f"linktrack:{radio.path}"] for radio in scene.radios]
    processes = []
    for command in commands:
        processes.append(psutil.Popen([sys.executable, *command], stdout=subprocess.PIPE))
        stack.callback(processes[-1].wait)
        stack.callback(processes[-1].kill)
    return processes


def _listen(lines: Iterable[bytes], arrivals: Arrivals) -> None:
    for line in lines:
        if line.endswith(b"\n") and (position := json.loads(line))["status"] == "located":
            arrivals[position["id"]].append((position["time"], time.time()))


def _waits(sent: np.ndarray, arrivals: list[tuple[float, float]]) -> np.ndarray:
    """A reading is in the first position whose time is not before its own."""
    times, read_at = np.array([*arrivals, (np.inf, np.inf)]).T
    return np.asarray(read_at[np.searchsorted(times, sent)] - sent)
