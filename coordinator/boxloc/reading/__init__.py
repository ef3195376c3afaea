"""Reading networks from files."""

import csv
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from boxloc.network.links import Readings
from boxloc.network.model import Network, PathLoss
from boxloc.network.presets import PRESETS, preset


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def load(source: Any = None, *, seed: int = 0, **_: Any) -> Network:
    if source in PRESETS:
        return preset(source, seed=seed)
    folder = Path(source)
    rows, anchors, truth, heights = (
        _rows(folder / f"{name}.csv") for name in ("ranges", "anchors", "truth", "heights")
    )
    toml = folder / "network.toml"
    site = tomllib.loads(toml.read_text()) if toml.exists() else {}
    ids = tuple(sorted({row[end] for row in rows for end in "ab"}))

    def place(table: list[dict[str, str]], axes: str) -> Any:
        known = {row["id"]: [float(row[axis]) for axis in axes] for row in table}
        return np.array([known.get(node, [np.nan] * len(axes)) for node in ids])

    axes = "xyz" if anchors and "z" in anchors[0] and not heights else "xy"
    a, b = (np.array([ids.index(row[end]) for row in rows]) for end in "ab")
    value = np.array([float(row.get("distance") or row["rssi"]) for row in rows])
    return Network(
        name=folder.name,
        ids=ids,
        readings=Readings(a, b, value, np.full(len(a), np.nan)),
        anchors=place(anchors, axes),
        anchor_sigma=np.zeros(len(ids)),
        heights=place(heights + anchors, "z")[:, 0] if heights else None,
        truth=place(truth, axes) if truth else None,
        sigma=site.get("sigma"),
        area=np.array(site["area"]) if "area" in site else None,
        radio_range=site.get("radio_range"),
        detection=site.get("detection", "disc"),
        path_loss=PathLoss(**site["rssi"]) if "rssi" in site else None,
    )
