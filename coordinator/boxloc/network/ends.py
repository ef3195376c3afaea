"""A network's readings as the estimators of poses take them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boxloc.network.model import LATEST_S, Network
from boxloc_core.arrays import Bools, Ints
from boxloc_core.fusion.readings import End
from boxloc_core.model.kinds.bearing import Azimuth
from boxloc_core.model.kinds.depth import FIELD_OF_VIEW, SeenRange
from boxloc_core.model.kinds.kind import Kind, wrapped
from boxloc_core.model.kinds.range import RANGING
from boxloc_core.model.measurements import Measurements


class Usable(NamedTuple):
    batch: Measurements[Kind]
    rows: Ints
    """Its places among the rows of all the batches, end to end."""


def mounted_ends(network: Network, radios: Ints) -> dict[int, End]:
    """For those that are not simply a body at z = 0."""
    own = np.unique(radios)
    ends = map(
        End, own.tolist(), network.body_of[own].tolist(), map(tuple, network.arms[own].tolist())
    )
    return {end.radio: end for end in ends if end.body != end.radio or any(end.arm)}


def usable_batches(
    network: Network, batches: Sequence[Measurements[Kind]], moves: Bools
) -> Iterator[Usable]:
    """Without the known delays, and without what says nothing of any pose. Where a body `moves`,
    that takes a time."""
    first = 0
    for given in batches:
        bodies, kind = network.body_of[given.ends], given.kind
        is_between = (bodies != bodies[:, :1]).any(axis=1) | (len(kind.roles) == 1)
        is_timed = (
            np.zeros(len(given), bool) if given.time is None else np.abs(given.time) < LATEST_S
        )
        is_kept = is_between & kind.is_possible(given.value) & network.can_use(kind)
        is_kept &= np.where(moves[bodies].any(axis=1), is_timed, kind.table != "odometry")
        is_seen = moves[bodies[:, 0]] & _has_bearing(given, batches, len(network))
        for own, rows in ((kind, is_kept & ~is_seen), (SeenRange(), is_kept & is_seen)):
            if rows.any():
                batch = replace(given.only(rows), kind=own).without_delays(network.known_delays)
                yield Usable(batch, first + np.flatnonzero(rows))
        first += len(given)


def _has_bearing(
    ranges: Measurements[Kind], batches: Sequence[Measurements[Kind]], nodes: int
) -> Bools:
    """Which were measured at once with an azimuth that a camera could see."""
    bearings = next((one for one in batches if one.kind == Azimuth()), None)
    if ranges.kind != RANGING or bearings is None or bearings.time is None or ranges.time is None:
        return np.zeros(len(ranges), dtype=bool)
    ahead = np.abs(wrapped(bearings.value)) < FIELD_OF_VIEW
    seen = (bearings.a * nodes + bearings.b + 1j * bearings.time)[ahead]
    return np.isin(ranges.a * nodes + ranges.b + 1j * ranges.time, seen)
