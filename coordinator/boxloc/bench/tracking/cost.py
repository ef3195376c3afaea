"""`boxloc track` as processes, from outside: does it keep up, and does its memory grow?"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil

from boxloc.bench.scale.metering import MIB, children_cpu_s, shared_memory
from boxloc.bench.table import note_progress, print_table
from boxloc.errors import BoxlocError
from boxloc.network.walkers import WALKERS, Walkers
from boxloc.storage import load_result, write_network

_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9)


def measure(*, quick: bool) -> None:
    walkers = WALKERS["walkers"]
    crowd = replace(walkers.varied(nodes=3), seconds=2.0) if quick else walkers
    before = children_cpu_s()
    summary, _ = _follow(crowd, "--speed", "1")
    print_table(
        f"{summary['nodes']} processes at --speed 1",
        ["log, s", "took, s", "CPU of all, s", "RMSE, m", "B/s a walker"],
        [
            [
                f"{crowd.seconds:.0f}",
                f"{summary['wall_s']:.1f}",
                f"{children_cpu_s() - before:.0f}",
                "-" if summary["rmse"] is None else f"{summary['rmse']:.3f}",
                f"{summary['bytes']['published'] / crowd.walkers / crowd.seconds:.0f}",
            ]
        ],
    )
    crowd = replace(
        walkers, walkers=2 if quick else 6, side=35.0, seconds=30.0 if quick else 3600.0
    )
    _, samples = _follow(crowd)
    print_table(
        f"{crowd.walkers} walkers as processes, through a log of {crowd.seconds:.0f} s",
        ["share of the run", "MiB a node", "coordinator's MiB"],
        [
            [f"{share:.0%}", *(f"{size / MIB:.1f}" for size in samples[int(share * len(samples))])]
            for share in _SHARES
        ],
    )


def _follow(crowd: Walkers, *flags: str) -> tuple[dict[str, Any], list[tuple[float, int]]]:
    """The summary, and again and again the memory of a node and of the coordinator."""
    note_progress(f"{crowd.walkers} walkers as processes, {crowd.seconds:.0f} s")
    with tempfile.TemporaryDirectory() as folder:
        site, out, samples = Path(folder, "site"), Path(folder, "out"), []
        write_network(crowd(0), site)
        command = [sys.executable, "-m", "boxloc", "track", site, "--quiet", "--out", out, *flags]
        with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                if nodes := process.children(recursive=True):
                    samples.append((shared_memory(nodes) / len(nodes), process.memory_info().rss))
                time.sleep(0.25 + len(nodes) / 10)
        if process.returncode:
            raise BoxlocError(f"`boxloc track` ended with status {process.returncode}; see above")
        return load_result(out).summary, samples
