"""A network in PyFactorGraph's text format, and beside it what that format cannot say.

PyFactorGraph wants the names L0, L1 and so on, and variances above 0. So those names are written,
and placeholder variances for an exact anchor and an unknown sigma. The user's ids, the
placeholders, the area and the radio range go into NAME.pyfg.toml. An unknown truth is `nan`, and a
negative reading is written as 0. The format cannot hold known heights or signal strengths, and
PyFactorGraph's older versions read no file without a pose.
"""

import json
from collections.abc import Iterator

import numpy as np

from boxloc.errors import InputError
from boxloc.network.model import Network
from boxloc.reading.site import PyfgLegend
from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.range import RANGING

TIME = 0.0
EXACT_VARIANCE = 1e-8
"""A tenth of a millimetre. PyFactorGraph divides by every variance, and writes nine decimals."""
UNKNOWN_VARIANCE = 0.01


def as_pyfg(network: Network) -> tuple[str, str]:
    """The .pyfg file, and the [pyfg] table of its settings. An unknown truth is written as nan."""
    if network.heights is not None or network.delays or network.kind != RANGING:
        raise InputError(
            ".pyfg has no place for delays, known heights or signal strengths; write a folder"
        )
    if network.has_poses:
        raise InputError("boxloc writes only ranges to .pyfg, and this has more; write a folder")
    priors = network.anchor_sigma**2
    variances = np.nan_to_num(network.readings.sigma, nan=network.sigma or 0.0) ** 2
    legend = PyfgLegend(
        ids={f"L{number}": node for number, node in enumerate(network.ids)},
        exact_variance=_unused(EXACT_VARIANCE, priors),
        unknown_variance=_unused(UNKNOWN_VARIANCE, variances),
    )
    records = _records(
        network,
        list(legend.ids),
        np.where(priors > 0, priors, legend.exact_variance),
        np.where(variances > 0, variances, legend.unknown_variance),
    )
    return "".join(" ".join(map(str, record)) + "\n" for record in records), _as_toml(legend)


def _unused(placeholder: float, real: Floats) -> float:
    while placeholder in real:
        placeholder *= 2
    return placeholder


def _records(
    network: Network, names: list[str], priors: Floats, variances: Floats
) -> Iterator[tuple[object, ...]]:
    vertex = f"VERTEX_{'XYZ'[: network.dim]}"
    truth = network.anchors if network.truth is None else network.truth
    for name, position in zip(names, truth.tolist(), strict=True):
        yield vertex, name, *position
    upper_triangle = np.eye(network.dim)[np.triu_indices(network.dim)]
    for number in np.flatnonzero(network.is_anchor):
        covariance = upper_triangle * priors[number]
        yield f"{vertex}:PRIOR", TIME, names[number], *network.anchors[number], *covariance
    readings = network.readings
    distances = np.maximum(readings.value, 0)  # It refuses what a radio reads below zero.
    for a, b, *numbers in zip(readings.a, readings.b, distances, variances, strict=True):
        yield "EDGE_RANGE", TIME, names[a], names[b], *numbers


def _as_toml(legend: PyfgLegend) -> str:
    lines = [
        "\n[pyfg]",
        f"exact_variance = {legend.exact_variance}",
        f"unknown_variance = {legend.unknown_variance}",
        "\n[pyfg.ids]",
        *(f"{name} = {json.dumps(node, ensure_ascii=False)}" for name, node in legend.ids.items()),
    ]
    return "\n".join(lines) + "\n"
