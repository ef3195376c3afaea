"""What the gateway does with the reports: least squares, from DV-distance (Niculescu and Nath)."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from boxloc.bench.oracle import fit_from
from boxloc.network.model import Network
from boxloc.reading import from_arrays
from boxloc_core.arrays import Floats
from boxloc_core.hybrid.messages import Report

NEAREST_ANCHORS = 6
"""Enough to lie on all sides, and near enough for the paths to them to be straight."""


def solve_reports(reports: Sequence[Report]) -> dict[int, Floats]:
    """The sensors' positions by number; none if the anchors are too few."""
    reported = {report.number for report in reports}
    rows = [
        (str(report.number), str(link.other), link.distance)
        for report in reports
        for link in report.links
        if link.other in reported
    ]
    linked = {end for row in rows for end in row[:2]}
    anchors = {str(one.number): one.position for one in reports if one.position}
    anchors = {name: at for name, at in anchors.items() if name in linked}
    if not anchors or len(anchors) <= len(next(iter(anchors.values()))):
        return {}
    a, b, distance = zip(*rows, strict=True)
    network = from_arrays(a, b, distance, anchors=anchors)
    positions = fit_from(network, _start(network))
    return {int(network.ids[n]): positions[n] for n in np.flatnonzero(~network.is_anchor)}


def _start(network: Network) -> Floats:
    """Multilateration, with the shortest paths to the nearest anchors for ranges."""
    links, count, anchors = network.links, len(network), np.flatnonzero(network.is_anchor)
    graph = sparse.csr_array((links.distance, (links.a, links.b)), shape=(count, count))
    paths = dijkstra(graph, directed=False, indices=anchors).T
    paths[np.isinf(paths)] = links.distance.sum()
    nearest = paths.argsort(axis=1)[:, :NEAREST_ANCHORS]
    at, length = network.anchors[anchors[nearest]], np.take_along_axis(paths, nearest, axis=1)
    away = at[:, 1:] - at[:, :1]
    projections = ((away**2).sum(axis=2) + length[:, :1] ** 2 - length[:, 1:] ** 2) / 2
    return np.asarray(at[:, 0] + (np.linalg.pinv(away) @ projections[..., None])[..., 0])
