"""Running commands as a user would, and reading what they leave behind."""

import contextlib
import csv
import json
import os
import random
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import boxloc
from boxloc.storage.swap import unchanging

ROOT = Path(__file__).resolve().parents[2]
BOXLOC, BOXLOC_NODE = (Path(sys.executable).with_name(name) for name in ("boxloc", "boxloc-node"))
PATIENT = ("--patience", "60")
"""With it a busy machine causes no timeouts, and so no other positions."""


def call(*command, cwd=None, stdin=None, **variables):
    """The command's output. It must succeed."""
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        input=stdin,
        env=os.environ | {name: str(value) for name, value in variables.items()},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{command} failed:\n{done.stdout}{done.stderr}"
    return done.stdout


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"needs {program}")


def succeeds(*command):
    return subprocess.run(command, capture_output=True).returncode == 0


def containers(label):
    """What `docker inspect` says of each container with that label, running or not."""
    ids = labelled("container", label, "--all")
    return json.loads(call("docker", "inspect", *ids)) if ids else []


def labelled(kind, label, *flags):
    return call("docker", kind, "ls", "--quiet", "--filter", f"label={label}", *flags).split()


def eventually(condition, seconds=240, interval=0.3):
    """The condition's first true value."""
    give_up_at = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up_at, "waited in vain"
        time.sleep(interval)
    return value


def free_port():
    """Below the ports that the kernel hands out, or a node's publisher might get it first."""
    for port in random.SystemRandom().sample(range(20_000, 32_768), 100):
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError("no free port on loopback")


def small_site(folder, sensors):
    """A folder with 4 anchors and that many sensors."""
    boxloc.write_network(boxloc.load("paper-grid", nodes=sensors, anchor_count=4), folder)
    return folder


def summary(out):
    """No older than any file that was read before."""
    path = out / "summary.json"
    with unchanging(out):
        return json.loads(path.read_text()) if path.exists() else {}


def column(path, name):
    """By id; empty while there is no such file."""
    with unchanging(path.parent):
        rows = csv.DictReader(path.read_text().splitlines()) if path.exists() else ()
    return {row["id"]: row[name] for row in rows}


def statuses(out):
    return column(out / "positions.csv", "status")


def assert_same_as_in_one_process(out):
    """The saved run agrees with `inproc`, but for what rounding in another BLAS can add up to."""
    saved = boxloc.load_result(out)
    settings = saved.settings
    expected = boxloc.run(saved.network, settings.method, backend="inproc", seed=settings.seed)
    assert saved.summary["status"] == expected.summary["status"]
    np.testing.assert_allclose(saved.estimates, expected.estimates, atol=0.05)
