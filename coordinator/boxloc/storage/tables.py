"""A result as the tables that other programs read."""

import json
from itertools import groupby

import numpy as np

from boxloc.network.geodesy import to_degrees
from boxloc.results.history import BYTE_COUNTS, RADIO_COUNTS
from boxloc.results.range_fit import radio_delays
from boxloc.results.run_data import RunData
from boxloc.storage.sheets import Columns, as_csv, coordinate_cells, id_cells, number_cells
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.belief import Status

COVARIANCES = {"xx": (0, 0), "xy": (0, 1), "yy": (1, 1), "xz": (0, 2), "yz": (1, 2), "zz": (2, 2)}


def result_tables(result: RunData) -> dict[str, str]:
    """The text of each file, by name."""
    texts = {
        "positions.csv": _positions(result),
        "modes.csv": _modes(result),
        "links.csv": _links(result),
        "traffic.csv": _traffic(result),
    }
    if result.is_tracked:
        del texts["links.csv"]  # A link has no one length.
    if any(belief.boxes is not None for belief in result.beliefs):
        texts["boxes.csv"] = _boxes(result)
    if result.central or any(belief.range_offset is not None for belief in result.beliefs):
        texts["delays.csv"] = _delays(result)
    if result.network.geo_origin:
        texts["positions.geojson"] = _geojson(result, result.network.geo_origin)
    return texts


def _positions(result: RunData) -> str:
    network = result.network
    covariances = np.array([belief.covariance for belief in result.beliefs])
    columns = {
        "status": result.status.values(),
        **{
            f"cov_{name}": number_cells(covariances[:, row, column])
            for name, (row, column) in COVARIANCES.items()
            if column < network.dim
        },
    }
    return _points(result, np.arange(len(network)), result.estimates, columns)


def _modes(result: RunData) -> str:
    places = [
        (number, *place, weight)
        for number, belief in enumerate(result.beliefs)
        if belief.status is Status.AMBIGUOUS
        and belief.modes is not None
        and belief.mode_weights is not None
        for place, weight in zip(belief.modes, belief.mode_weights, strict=True)
    ]
    table = np.reshape(places, (-1, result.network.dim + 2))
    numbers, weights = table[:, 0].astype(np.int64), number_cells(table[:, -1])
    return _points(result, numbers, table[:, 1:-1], {"weight": weights})


def _points(result: RunData, numbers: Ints, points: Floats, further: Columns) -> str:
    """A row for each point, with its height and its degrees where there are any."""
    network = result.network
    if network.heights is not None:
        points = np.column_stack([points, network.heights[numbers]])
    columns = {"id": id_cells(network.ids, numbers), **coordinate_cells(points), **further}
    if network.geo_origin:
        latitude, longitude = to_degrees(points, network.geo_origin).T
        on_earth = np.where(_on_earth(result)[numbers], 1.0, np.nan)
        latitude, longitude = latitude * on_earth, longitude * on_earth
        columns |= {"lat": number_cells(latitude), "lon": number_cells(longitude)}
    return as_csv(columns)


def _on_earth(result: RunData) -> Bools:
    """By node: whether it has degrees. A relative map could lie any way round its anchors."""
    is_anchor = np.array([belief.status is Status.ANCHOR for belief in result.beliefs])
    return np.asarray(is_anchor | (not result.summary.get("relative_frame")))


def _links(result: RunData) -> str:
    ids, links = result.network.ids, result.network.links
    return as_csv(
        {
            "a": id_cells(ids, links.a),
            "b": id_cells(ids, links.b),
            "distance": number_cells(links.distance),
            "residual": number_cells(result.links.residual),
            "suspect": ("true" if suspect else "false" for suspect in result.links.suspect),
        }
    )


def _delays(result: RunData) -> str:
    """A row for each radio that was calibrated."""
    network, beliefs = result.network, result.beliefs
    known = [number for number, belief in enumerate(beliefs) if belief.range_offset is not None]
    return as_csv(
        {
            "id": id_cells(network.ids, known),
            "delay": number_cells((radio_delays(network, beliefs) + network.known_delays)[known]),
            "own": (beliefs[number].delay or 0.0 for number in known),
            "own_sigma": (beliefs[number].delay_sigma for number in known),
        }
    )


def _traffic(result: RunData) -> str:
    """A row for each round and each node that had traffic in it."""
    on_radio = RADIO_COUNTS if result.settings.link else {}
    blocks = [np.empty((0, 2 + len(BYTE_COUNTS) + len(on_radio)), dtype=np.int64)]
    for round_, records in groupby(result.history, key=lambda record: record.round):
        traffic = np.sum([record.traffic for record in records], axis=0)
        busy = np.flatnonzero(traffic.any(axis=1))
        blocks.append(np.column_stack([np.full_like(busy, round_), busy, traffic[busy]]))
    rounds, numbers, *counts = np.concatenate(blocks).T
    totals = result.summary["bytes"]
    measured = {
        name: map(int, count) if totals[name] is not None else [None] * len(count)
        for name, count in zip(BYTE_COUNTS, counts, strict=False)
    }
    for (name, (_, unit)), count in zip(on_radio.items(), counts[len(BYTE_COUNTS) :], strict=True):
        measured[name] = (count if unit == 1 else count / unit).tolist()
    ids = id_cells(result.network.ids, numbers)
    return as_csv({"round": map(int, rounds), "id": ids, **measured})


def _boxes(result: RunData) -> str:
    """Every digit is written, so that a guaranteed bound is not rounded inward."""
    held = {n: belief.boxes for n, belief in enumerate(result.beliefs) if belief.boxes is not None}
    boxes = np.concatenate(list(held.values()))
    numbers = np.repeat(list(held), [len(own) for own in held.values()])
    bounds = {
        f"{axis}_{side}": number_cells(boxes[:, corner, place])
        for place, axis in enumerate("xyz"[: result.network.dim])
        for corner, side in enumerate(("lo", "hi"))
    }
    return as_csv({"id": id_cells(result.network.ids, numbers), **bounds})


def _geojson(result: RunData, origin: tuple[float, float]) -> str:
    """RFC 7946. A z stays a property, since it need not be a height above the ellipsoid."""
    degrees = to_degrees(result.estimates, origin).tolist()
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [longitude, latitude]} if known else None,
            "properties": {"id": node, "status": result.status[node]}
            | dict(zip("xyz", result.positions[node].tolist(), strict=False)),
        }
        for node, (latitude, longitude), known in zip(
            result.network.ids, degrees, _on_earth(result), strict=True
        )
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"
