"""Runs one method on contradictory networks, in a process whose memory is capped.

To hunt further than the tests do, run `python -m support.capped_runs METHOD FIRST_SEED COUNT` in
`tests/`, with OPENBLAS_NUM_THREADS=1. It prints a line of JSON for each network.
"""

import json
import os
import resource
import subprocess
import sys
import warnings
from dataclasses import asdict
from pathlib import Path
from unittest.mock import patch

import numpy as np

import boxloc
from boxloc_node.methods import BUILT_IN
from support.contradictions import contradictory_network, short_of_every_anchor
from support.step_meter import StepMeter

ADDRESS_SPACE = 2**30
"""The interpreter and its libraries take about a fifth."""
MOST_LINES = 1_000_000
"""About a second. The longest steps are those of a region's leader in `hybrid`."""


def capped_runs(method, count):
    """What `measure` found for each network, by name."""
    child = subprocess.run(
        [sys.executable, "-m", "support.capped_runs", method, "0", str(count)],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread reserves address space
        capture_output=True,
        text=True,
    )
    assert child.returncode == 0, child.stderr
    return {run.pop("network"): run for run in map(json.loads, child.stdout.splitlines())}


def measure(method, network):
    meter = StepMeter(MOST_LINES)
    try:
        with patch.dict(BUILT_IN, {method: meter.metered(BUILT_IN[method])}):
            troubles = list(_troubles(boxloc.run(network, method, "inproc")))
    except Exception as error:
        troubles = [f"{type(error).__name__}: {error}"]
    return asdict(meter) | {"troubles": troubles}


def _troubles(result):
    if result.summary["rounds"] >= result.settings.max_rounds:
        yield "it did not end by itself"
    if result.summary["dropped_frames"]["rejected"]:
        yield "the codec refused the method's own message"
    for node, belief in zip(result.network.ids, result.beliefs, strict=True):
        # The coordinator takes a node for dead when it reports a number that is not finite.
        finite = np.isfinite(belief.position).all() and np.isfinite(belief.covariance).all()
        if belief.status == "dead" or not finite:
            yield f"node {node} has no finite belief"


def main(method, first, count):
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
    warnings.simplefilter("error", RuntimeWarning)  # a NaN or an overflow, where it arises
    networks = {"short of every anchor": short_of_every_anchor()} | {
        f"seed {seed}": contradictory_network(seed) for seed in range(first, first + count)
    }
    for name, network in networks.items():
        print(json.dumps({"network": name} | measure(method, network)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
