"""Short stretches of one body's readings of anchors, and how well any path can fit each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from boxloc.diagnosis.timing import usable_times
from boxloc.network.ends import mounted_ends, usable_batches
from boxloc.network.model import Network
from boxloc.network.slips import mended
from boxloc_core.arrays import Ints
from boxloc_core.fusion.errors import SiteErrors
from boxloc_core.fusion.multistart import minimise
from boxloc_core.fusion.odometer import Odometer
from boxloc_core.fusion.readings import End, KnownPose, Reading, normal_points, readings_of
from boxloc_core.fusion.rows import held_biases
from boxloc_core.fusion.search import Keyframe, Window
from boxloc_core.model.kinds.kind import HEADING, POSE, Kind
from boxloc_core.model.kinds.odometry import Odometry
from boxloc_core.model.measurements import Measurements

SPAN_S, MOMENT_S = 30.0, 0.2
DRIVEN_FRAMES, FREE_FRAMES, MOST_READINGS = 12, 6, 90
"""With odometry and without."""
STARTS = 12
GOLDEN = 0.618034
"""In the order of its multiples, the first few stretches are spread over the whole log."""


class Stretch:
    def __init__(self, part: Network, body: int) -> None:
        """`part` has only the stretch's readings, those of each moment with the same time."""
        self._part, self._body = part, body

    def cost(self, slips: Sequence[str]) -> float:
        """Of the best path, once these are mended."""
        network, body = mended(self._part, slips), self._body
        odometer, moments = Odometer(body), defaultdict[float, list[Reading]](list)
        ends = mounted_ends(network, np.arange(len(network)))
        ends |= {one: _as_known(network, one) for one in np.flatnonzero(network.is_anchor).tolist()}
        usable = usable_batches(network, network.batches, ~network.is_anchor)
        readings = [one for batch, _ in usable for one in readings_of(batch, ends)]
        for one in sorted(readings, key=lambda one: one.time):
            odometer.add(one) if one.is_odometry else moments[one.time].append(one)
        frames = [Keyframe(time, normal_points(own)) for time, own in moments.items()]
        axes = (*range(network.dim), *[HEADING] * any(one.needs_heading(body) for one in readings))
        errors, held = SiteErrors(network.sigma), held_biases(network.calibrated)
        area = np.outer([-np.inf, np.inf], np.ones(network.dim))
        return _Trial(body, axes, frames, errors, odometer, held, area).least_cost()


class _Trial(Window):
    def least_cost(self) -> float:
        """Unlike `solve`, it never widens the noise, so that costs can be compared."""
        starts, sigmas = self.starts(STARTS, np.random.default_rng(0)), self.entries.sigmas
        return float(minimise(self._blocks, starts, np.array(sigmas), self._signature).costs[0])


def _as_known(network: Network, anchor: int) -> End:
    heading, pose, variances = network.headings.get(network.ids[anchor]), *np.zeros((2, POSE))
    pose[: network.dim], pose[HEADING] = network.anchors[anchor], heading or 0.0
    variances[: network.dim] = network.anchor_sigma[anchor] ** 2
    known = KnownPose(pose, np.diag(variances), True, heading is not None)
    return End(anchor, anchor, tuple(network.arms[anchor].tolist()), known)


def stretches(network: Network) -> Iterator[Stretch]:
    """From all over the log. Without times, each body has one, of a single moment."""
    batches = [
        replace(one, time=np.zeros(len(one))) if one.time is None else one
        for one in network.batches
    ]
    bodies, rng = [_lone_body(network, batch) for batch in batches], np.random.default_rng(0)
    seeds = [
        np.column_stack([usable_times(batch), own])[own >= 0]
        for batch, own in zip(batches, bodies, strict=True)
        if not isinstance(batch.kind, Odometry)
    ]
    middles = np.unique(np.vstack(seeds).round(), axis=0)
    for time, body in middles[np.argsort((np.arange(len(middles)) + 1) * GOLDEN % 1)]:
        near = [
            batch.only((own == body) & (np.abs(usable_times(batch) - time) < SPAN_S / 2))
            for batch, own in zip(batches, bodies, strict=True)
        ]
        readings, *others = _thinned(near, rng)
        yield Stretch(replace(network, readings=readings, others=tuple(others)), int(body))


def _lone_body(network: Network, batch: Measurements[Kind]) -> Ints:
    """By row: the one body that it is of besides anchors, or -1 if it is of no use here."""
    bodies = network.body_of[batch.ends]
    is_anchor = network.is_anchor[bodies]
    body = np.where(is_anchor, -1, bodies).max(axis=1)
    is_lone = (is_anchor | (bodies == body[:, None])).all(axis=1)
    is_lone &= is_anchor.any(axis=1) | (len(batch.kind.roles) == 1)
    is_usable = batch.kind.is_possible(batch.value) & network.can_use(batch.kind)
    return np.where(is_lone & is_usable & ~np.isnan(usable_times(batch)), body, -1)


def _thinned(
    batches: Sequence[Measurements[Any]], rng: np.random.Generator
) -> Iterator[Measurements[Any]]:
    """All the odometry, and a few readings from each of a few moments."""
    driven = [isinstance(one.kind, Odometry) and len(one) > 0 for one in batches]
    times = np.concatenate(
        [usable_times(one) for one, is_so in zip(batches, driven, strict=True) if not is_so]
    )
    moments = np.floor(times / MOMENT_S)
    distinct = np.unique(moments)
    frames = min(DRIVEN_FRAMES if any(driven) else FREE_FRAMES, len(distinct))
    is_kept = np.zeros(len(times), bool)
    for moment in map(rng.choice, np.array_split(distinct, frames)):
        rows = rng.permutation(np.flatnonzero(moments == moment))[: MOST_READINGS // frames]
        is_kept[rows], times[rows] = True, times[rows].mean()
    first = 0
    for batch, is_odometry in zip(batches, driven, strict=True):
        own = slice(first, first := first + len(batch) * (not is_odometry))
        yield batch if is_odometry else replace(batch, time=times[own]).only(is_kept[own])
