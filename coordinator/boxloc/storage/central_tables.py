"""The tables that only `smooth` and `survey` write."""

import numpy as np

from boxloc.network.model import Network
from boxloc.results.central_fit import CentralFit
from boxloc.storage.sheets import as_csv, coordinate_cells, id_cells, number_cells
from boxloc_core.arrays import Floats, Ints


def central_tables(network: Network, fit: CentralFit) -> dict[str, str]:
    texts, readings = {}, network.readings
    if fit.residuals is not None and fit.suspect is not None and readings.time is not None:
        texts["residuals.csv"] = as_csv(
            {
                "time": number_cells(readings.time),
                "kind": [readings.kind.name] * len(fit.suspect),
                "a": id_cells(network.ids, readings.a),
                "b": id_cells(network.ids, readings.b),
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
        texts["anchors.csv"] = as_csv(
            {
                "id": id_cells(network.ids, nodes),
                **coordinate_cells(places),
                "sigma": number_cells(fit.anchors[nodes, -1].round(5)),
            }
        )
    return texts


def _with_heights(network: Network, nodes: Ints, points: Floats) -> Floats:
    return points if network.heights is None else np.column_stack([points, network.heights[nodes]])
