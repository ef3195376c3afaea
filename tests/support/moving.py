"""Logs of nodes that move along given paths."""

from itertools import combinations

import numpy as np

import boxloc

SQUARE = {"A1": (0, 0), "A2": (20, 0), "A3": (20, 20), "A4": (0, 20)}
SIGMA = 0.05


def circle(x=10.0, y=10.0, radius=5.0, speed=1.0, *more):
    return lambda t: (
        x + radius * np.cos(speed * t / radius),
        y + radius * np.sin(speed * t / radius),
        *more,
    )


def write_log(
    folder, paths, anchors=SQUARE, seconds=20, rate=2, sigma=SIGMA, measure=None, start=0, seed=0
):
    """`measure(time, a, b, metres)` gives what the radios read, or None for no reading."""
    rng, folder = np.random.default_rng(seed), folder / "log"
    ranges, truth = ["time,a,b,distance"], []
    for time in (np.arange(round(seconds * rate) + 1) / rate).tolist():
        places = {node: path(time) for node, path in paths.items()}
        truth += [",".join(map(str, (start + time, node, *at))) for node, at in places.items()]
        for (a, here), (b, there) in combinations((places | anchors).items(), 2):
            metres = np.linalg.norm(np.subtract(here, there)) + rng.normal(0, sigma)
            metres = measure(time, a, b, metres) if measure else metres
            if a in paths and metres is not None:
                ranges.append(f"{start + time},{a},{b},{abs(metres):.3f}")
    axes = ",".join("xyz"[: truth[0].count(",") - 1])
    surveyed = [",".join(map(str, (node, *at))) for node, at in anchors.items()]
    files = {"ranges": ranges, "truth": [f"time,id,{axes}", *truth]}
    files |= {"anchors": [f"id,{axes}", *surveyed]} if anchors else {}
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    return folder


def follow(folder, paths, *, faults=(), loss=0.0, **log):
    return boxloc.track(write_log(folder, paths, **log), backend="inproc", faults=faults, loss=loss)


def errors(track, path):
    return np.linalg.norm(track.position - [path(time) for time in track.time], axis=1)


def status_at(track, time):
    return track.status[np.searchsorted(track.time, time)]


def as_strengths(folder, sigma_db):
    """Turn a log's ranges into what a radio's signal strength would be."""
    rng, (_, *rows) = np.random.default_rng(0), (folder / "ranges.csv").read_text().split()
    lines = ["time,a,b,rssi"]
    for link, metres in (row.rsplit(",", 1) for row in rows):
        lines.append(f"{link},{-40 - 25 * np.log10(float(metres)) + rng.normal(0, sigma_db):.1f}")
    (folder / "ranges.csv").write_text("\n".join(lines) + "\n")
    (folder / "network.toml").write_text(f"[rssi]\np0 = -40\nexponent = 2.5\nsigma_db = {sigma_db}")
    return folder
