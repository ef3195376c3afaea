"""How much longer a run of processes takes than its bare messages would."""

import json
import subprocess
import sys
import time

import numpy as np

from boxloc.bench.measuring import quartiles
from boxloc.bench.scale import mesh
from boxloc.bench.scale.metering import children_cpu_s, meter_run
from boxloc.bench.table import note_progress, print_table
from boxloc.errors import BoxlocError
from boxloc.planning.briefing import brief
from boxloc.storage import Result

_TURNS = 9
"""The commands take turns, since a shared machine's speed drifts."""


def beside_a_bare_mesh(quick: bool, seed: int, other: str | None) -> None:
    size, turns = (6, 1) if quick else (100, _TURNS)
    arguments = "paper-grid", "--nodes", size, "--seed", seed
    note_progress(f"{size} sensors as processes, and a bare mesh: {turns} turns")
    times: dict[str, list[tuple[float, float]]] = {"boxloc run": [], "bare mesh": []}
    for _ in range(turns):
        ours = meter_run(*arguments, memory=False)
        times["boxloc run"].append((ours.wall_s, ours.cpu_s))
        times["bare mesh"].append(_time_mesh(ours.result))
        if other:
            theirs = meter_run(*arguments, path=other, memory=False)
            times.setdefault("other checkout", []).append((theirs.wall_s, theirs.cpu_s))
    columns = {name: np.array(pairs).T for name, pairs in times.items()}
    print_table(
        f"{len(ours.result.network)} processes and {ours.result.summary['rounds']} rounds, "
        f"seed {seed}: medians (and quartiles) of {turns} turns",
        ["", "command to result, s", "CPU, s", "boxloc run ÷ this"],
        [
            [name, quartiles(wall), quartiles(cpu, 1), quartiles(columns["boxloc run"][0] / wall)]
            for name, (wall, cpu) in columns.items()
        ],
    )


def _time_mesh(like: Result) -> tuple[float, float]:
    """The seconds on the wall and of CPU, for the same links and rounds."""
    neighbours = [sensor.ranges.neighbours.tolist() for sensor in brief(like.network).sensors]
    task = json.dumps({"neighbours": neighbours, "rounds": like.summary["rounds"]})
    began, cpu_before = time.monotonic(), children_cpu_s()
    command = [sys.executable, "-P", mesh.__file__]
    if subprocess.run(command, input=task, text=True, check=False).returncode:
        raise BoxlocError("the bare mesh failed; see above")
    return time.monotonic() - began, children_cpu_s() - cpu_before
