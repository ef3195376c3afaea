"""A network in PyFactorGraph's text format."""

from collections.abc import Iterator

import numpy as np

from boxloc.errors import InputError
from boxloc.network.ids import guard, quoted
from boxloc.network.model import Network

TIME = 0.0


def as_pyfg(network: Network) -> str:
    """An unknown true position is written as nan, and an unknown variance as 0."""
    if network.heights is not None or network.path_loss:
        raise InputError(".pyfg has no place for known heights or signal strengths; write a folder")
    if spaced := [node for node in network.ids if len(node.split()) > 1]:
        raise InputError(f".pyfg cannot hold the space in the id {quoted(spaced[0])}; rename it")
    return "".join(" ".join(map(str, record)) + "\n" for record in _records(network))


def _records(network: Network) -> Iterator[tuple[object, ...]]:
    vertex, names = f"VERTEX_{'XYZ'[: network.dim]}", [guard(node) for node in network.ids]
    truth = network.anchors if network.truth is None else network.truth
    for name, position in zip(names, truth.tolist(), strict=True):
        yield vertex, name, *position
    upper_triangle = np.eye(network.dim)[np.triu_indices(network.dim)]
    for number in np.flatnonzero(network.is_anchor):
        covariance = upper_triangle * network.anchor_sigma[number] ** 2
        yield f"{vertex}:PRIOR", TIME, names[number], *network.anchors[number], *covariance
    readings = network.readings
    variances = np.nan_to_num(readings.sigma, nan=network.sigma or 0.0) ** 2
    for a, b, *numbers in zip(readings.a, readings.b, readings.value, variances, strict=True):
        yield "EDGE_RANGE", TIME, names[a], names[b], *numbers
