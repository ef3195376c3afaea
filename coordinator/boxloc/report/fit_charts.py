"""What the page charts of a fitted log (static/fit-charts.js): residuals, heights, uncertainty."""

from typing import Any

import numpy as np

from boxloc.results.run_data import RunData
from boxloc_core.arrays import Floats
from boxloc_core.belief import Status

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
    return {"tracks": tracks, "unit": result.network.kind.unit, **_links(result)}


def _links(result: RunData) -> dict[str, Any]:
    """Those that fit worst, each with the quantiles of its residuals."""
    fit, readings, count = result.central, result.network.readings, len(result.network)
    assert fit and fit.residuals is not None and fit.suspect is not None
    used = np.flatnonzero(~np.isnan(fit.residuals))
    keys = (np.minimum(readings.a, readings.b) * count + np.maximum(readings.a, readings.b))[used]
    order = np.argsort(keys, kind="stable")
    pairs, first = np.unique(keys[order], return_index=True)
    links: list[dict[str, Any]] = [
        {
            "ends": divmod(pair, count),
            "readings": len(rows),
            "suspect": round(float(fit.suspect[rows].mean()), 3),
            "quantiles": _plain(np.percentile(fit.residuals[rows], [5, 25, 50, 75, 95])),
        }
        for pair, rows in zip(pairs.tolist(), np.split(used[order], first[1:]), strict=True)
    ]
    links.sort(key=lambda link: -max(map(abs, link["quantiles"])))
    return {"links": links[:MOST_LINKS], "linkCount": len(links)}


def _plain(values: Floats) -> list[float | None]:
    return [None if value != value else value for value in values.round(4).tolist()]
