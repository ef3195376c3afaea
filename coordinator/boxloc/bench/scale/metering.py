"""The time and memory of a whole `boxloc` command, from outside it."""

import contextlib
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

from boxloc.errors import BoxlocError, InputError
from boxloc.storage import Result, load_result

MIB = 2**20
_SOURCE_FOLDERS = ("core", "proto", "node", "coordinator")
_LOOK_S = 0.05
_METER_SHARE = 0.02
"""Reading a thousand processes' memory takes time from the run, so do it this seldom."""


@dataclass(frozen=True)
class Metered:
    result: Result
    wall_s: float
    cpu_s: float
    """Of the coordinator and all nodes."""
    own_peak: int
    """The command's own largest resident size, in bytes."""
    nodes_peak: int
    """The largest summed proportional set size of its descendants."""


def search_path(checkout: Path) -> str:
    """The PYTHONPATH under which `boxloc` is that of another checkout."""
    if not (checkout / "coordinator" / "boxloc").is_dir():
        raise InputError(
            f"--against {checkout}: that is no checkout of boxloc; make one with "
            "`git worktree add DIR COMMIT`"
        )
    return os.pathsep.join(str(checkout.resolve() / folder) for folder in _SOURCE_FOLDERS)


def meter_run(
    *arguments: object, subcommand: str = "run", path: str | None = None, memory: bool = True
) -> Metered:
    """`path` is a `search_path`. Without `memory` the peaks are 0, and the time is exact."""
    environment = os.environ | {"PYTHONPATH": path} if path else None
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "boxloc", subcommand, *map(str, arguments)]
        command += ["--quiet", "--out", out]
        began, cpu_before = time.monotonic(), children_cpu_s()
        with psutil.Popen(command, stdout=subprocess.DEVNULL, env=environment) as process:
            own_peak, nodes_peak = _peaks(process) if memory else (0, 0)
        wall_s, cpu_s = time.monotonic() - began, children_cpu_s() - cpu_before
        if process.returncode:
            raise BoxlocError(
                f"`boxloc {subcommand}` ended with status {process.returncode}; see above"
            )
        return Metered(load_result(out), wall_s, cpu_s, own_peak, nodes_peak)


def shared_memory(processes: Sequence[psutil.Process]) -> int:
    """The processes' bytes, with a page that several use counted once; unshared ones on macOS."""
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            memory = process.memory_full_info()
            total += getattr(memory, "pss", memory.uss)
    return total


def _peaks(process: psutil.Popen) -> tuple[int, int]:
    own_peak, nodes_peak, due = 0, 0, 0.0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            own_peak = max(own_peak, process.memory_info().rss)
            if time.monotonic() >= due:
                began = time.process_time()
                nodes_peak = max(nodes_peak, shared_memory(process.children(recursive=True)))
                due = time.monotonic() + (time.process_time() - began) / _METER_SHARE
        time.sleep(_LOOK_S)
    return own_peak, nodes_peak


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
