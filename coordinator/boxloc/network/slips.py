"""The usual mistakes in tables of angles and time differences, and what mends each."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boxloc.network.model import Network
from boxloc_core.model.kinds.kind import Angle, Kind
from boxloc_core.model.measurements import Measurements

DEGREE = math.pi / 180


class Slip(NamedTuple):
    table: str
    factors: Mapping[str, float]
    """By column."""
    meaning: str


SLIPS = {
    "bearings_in_degrees": Slip(
        "bearings", {"azimuth": DEGREE, "elevation": DEGREE}, "the bearings are in degrees"
    ),
    "bearings_clockwise": Slip("bearings", {"azimuth": -1.0}, "the azimuths grow clockwise"),
    "headings_in_degrees": Slip(
        "anchors", {"heading": DEGREE}, "the anchors' headings are in degrees"
    ),
    "headings_clockwise": Slip(
        "anchors", {"heading": -1.0}, "the anchors' headings grow clockwise"
    ),
    "odometry_in_degrees": Slip(
        "odometry", {"turn": DEGREE, "turn_rate": DEGREE}, "the odometry's turns are in degrees"
    ),
    "odometry_clockwise": Slip(
        "odometry",
        dict.fromkeys(("left", "turn", "turn_rate"), -1.0),
        "the odometry's turns grow clockwise",
    ),
    "tdoa_reversed": Slip(
        "tdoa", {"difference": -1.0}, "a time difference is the distance to b less that to a"
    ),
}
"""By the keyword of `load`."""


def flag_of(slip: str) -> str:
    return f"--{slip.replace('_', '-')}"


def applies(slip: str, network: Network) -> bool:
    tables = {batch.kind.table for batch in network.others}
    return SLIPS[slip].table in tables | ({"anchors"} if network.headings else set())


def factors_of(slips: Sequence[str]) -> dict[str, float]:
    """By column, for all of them together."""
    columns = {column for slip in slips for column in SLIPS[slip].factors}
    return {one: math.prod(SLIPS[slip].factors.get(one, 1.0) for slip in slips) for one in columns}


def mended(network: Network, slips: Sequence[str]) -> Network:
    if not slips:
        return network
    factors = factors_of(slips)
    turn = factors.get("heading", 1.0)
    return replace(
        network,
        others=tuple(_scaled(batch, factors) for batch in network.others),
        headings={node: heading * turn for node, heading in network.headings.items()},
        provenance=replace(network.provenance, slips=(*network.provenance.slips, *slips)),
    )


def _scaled(batch: Measurements[Kind], factors: Mapping[str, float]) -> Measurements[Kind]:
    by = np.array([factors.get(column, 1.0) for column in batch.kind.columns])
    sigma = batch.sigma * (abs(by[0]) if isinstance(batch.kind, Angle) else 1.0)
    return replace(batch, value=batch.value * by, sigma=sigma)
