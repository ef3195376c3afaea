"""What the page charts of a fitted log (static/fit-charts.js): residuals, heights, uncertainty."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from boxloc.results.run_data import RunData
from boxloc_core.arrays import Bools, Floats
from boxloc_core.belief import Status
from boxloc_core.model.kinds.kind import Kind
from boxloc_core.model.measurements import Measurements

MOST_LINKS = 60
MOST_POINTS = 12_000
"""Of all tracks together, and a tenth of that for one."""


def fit_charts(result: RunData) -> dict[str, Any] | None:
    if not (result.central and result.tracks and result.history):
        return None
    start, tracks = result.history[0].time or 0.0, []
    most = max(min(MOST_POINTS // len(result.tracks), MOST_POINTS // 10), 20)
    for node, track in result.tracks.items():
        rows = np.unique(np.linspace(0, len(track.time) - 1, most).astype(int))
        level = np.linalg.eigvalsh(track.covariance[rows, :2, :2])[:, -1]
        is_located = track.status[rows] == Status.LOCATED.value
        heights = np.where(is_located, track.position[rows, -1], np.nan)
        tracks.append(
            {
                "n": result.network.numbers[node],
                "time": _plain(track.time[rows] - start),
                "sigma": _plain(np.sqrt(np.maximum(level, 0.0))),
                "z": _plain(heights) if track.position.shape[1] == 3 else None,
            }
        )
    return {"tracks": tracks, "kinds": [*_kinds(result)]}


def _kinds(result: RunData) -> Iterator[dict[str, Any]]:
    fit, first = result.central, 0
    assert fit and fit.residuals is not None and fit.suspect is not None
    for batch in result.network.batches:
        own, first = slice(first, first + len(batch)), first + len(batch)
        if batch.kind.table != "odometry" and not np.isnan(fit.residuals[own]).all():
            links = _links(batch, fit.residuals[own], fit.suspect[own])
            names = {"name": batch.kind.plural, "unit": batch.kind.unit}
            yield names | {"links": links[:MOST_LINKS], "linkCount": len(links)}


def _links(batch: Measurements[Kind], residuals: Floats, suspect: Bools) -> list[dict[str, Any]]:
    """The worst first, each with the quantiles of its residuals."""
    used = np.flatnonzero(~np.isnan(residuals))
    ends = np.sort(batch.ends[used], axis=1) if batch.kind.reversal == 1 else batch.ends[used]
    keys = ends @ (ends.max() + 1) ** np.arange(ends.shape[1])[::-1]
    order = np.argsort(keys, kind="stable")
    first = np.unique(keys[order], return_index=True)[1]
    links: list[dict[str, Any]] = [
        {
            "ends": link,
            "readings": len(rows),
            "suspect": round(float(suspect[rows].mean()), 3),
            "quantiles": _plain(np.percentile(residuals[rows], [5, 25, 50, 75, 95])),
        }
        for link, rows in zip(
            ends[order[first]].tolist(), np.split(used[order], first[1:]), strict=True
        )
    ]
    return sorted(links, key=lambda link: -max(map(abs, link["quantiles"])))


def _plain(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.round(4).tolist()]
