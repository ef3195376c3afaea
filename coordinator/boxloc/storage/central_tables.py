"""The tables that only `smooth` and `survey` write."""

from typing import Any

import numpy as np

from boxloc.network.model import Network
from boxloc.results.central_fit import CentralFit
from boxloc.storage.sheets import as_csv, coordinate_cells, id_cells, number_cells
from boxloc_core.arrays import Floats, Ints


def central_tables(network: Network, fit: CentralFit) -> dict[str, str]:
    texts = {}
    if fit.residuals is not None and fit.suspect is not None:
        texts["residuals.csv"] = as_csv(
            {
                **_readings(network),
                "residual": number_cells(fit.residuals.round(6)),
                "suspect": np.where(fit.suspect, "true", "false").tolist(),
            }
        )
    if fit.rivals is not None:
        nodes = fit.rivals[:, 1].astype(np.int64)
        texts["rivals.csv"] = as_csv(
            {
                "time": number_cells(fit.rivals[:, 0]),
                "id": id_cells(network.ids, nodes),
                **coordinate_cells(_with_heights(network, nodes, fit.rivals[:, 2:-1])),
                "weight": number_cells(fit.rivals[:, -1]),
            }
        )
    if fit.anchors is not None:
        nodes = np.flatnonzero(~np.isnan(fit.anchors[:, 0]))
        places = _with_heights(network, nodes, fit.anchors[nodes, :-1].round(4) + 0.0)
        found = np.full(len(network), np.nan) if fit.headings is None else fit.headings.round(5)
        headings = np.array([network.headings.get(network.ids[one], found[one]) for one in nodes])
        texts["anchors.csv"] = as_csv(
            {
                "id": id_cells(network.ids, nodes),
                **coordinate_cells(places),
                "sigma": number_cells(fit.anchors[nodes, -1].round(5)),
                **({} if np.isnan(headings).all() else {"heading": number_cells(headings)}),
            }
        )
    return texts


def _readings(network: Network) -> dict[str, list[Any]]:
    """Where a kind has three ends, the first is the `id`, as in its own table."""
    columns: dict[str, list[Any]] = {title: [] for title in ("time", "kind", "id", "a", "b")}
    for batch in network.batches:
        named = dict(
            zip(("id", "a", "b")[-max(len(batch.kind.roles), 2) :], batch.ends.T, strict=False)
        )
        columns["time"] += [""] * len(batch) if batch.time is None else number_cells(batch.time)
        columns["kind"] += [batch.kind.name] * len(batch)
        for title in ("id", "a", "b"):
            is_used = title in named and (title != "b" or len(batch.kind.roles) > 1)
            columns[title] += id_cells(network.ids, named[title]) if is_used else [""] * len(batch)
    return {title: cells for title, cells in columns.items() if title != "id" or any(cells)}


def _with_heights(network: Network, nodes: Ints, points: Floats) -> Floats:
    return points if network.heights is None else np.column_stack([points, network.heights[nodes]])
