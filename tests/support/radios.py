"""The simulator's truth, and a real MQTT broker."""

import csv
import os
import shutil

import numpy as np
import pytest


def miss(site, position):
    """How far a published position is from the simulator's walker."""
    lines = (site / "true-paths.csv").read_text().split("\n")[:-1]
    rows = [row for row in csv.DictReader(lines) if row["id"] == position["id"]]
    times, *axes = np.array([[row[name] for name in ("time", "x", "y")] for row in rows], float).T
    truth = [np.interp(position["time"], times, axis) for axis in axes]
    return np.linalg.norm(np.subtract(position["position"][:2], truth))


def daemon(name):
    """Debian puts them where a user's PATH does not look."""
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    return path or pytest.skip(f"needs {name}")


def start_broker(start, folder, port, *settings, prefix=()):
    lines = ["user root", f"listener {port} 127.0.0.1", *(settings or ["allow_anonymous true"])]
    (folder / "broker.conf").write_text("\n".join(lines) + "\n")
    return start(*prefix, daemon("mosquitto"), "-c", folder / "broker.conf")
