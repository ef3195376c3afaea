"""Every place that fits some still nodes, once the other ends of their readings have places."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from boxloc.network.ends import mounted_ends
from boxloc.smoothing.lasting_errors import MOST_LOOKS
from boxloc.smoothing.poses.log import PoseLog
from boxloc_core.arrays import Bools, Floats
from boxloc_core.fusion.multistart import RowBlock, minimise
from boxloc_core.fusion.readings import End, KnownPose, Reading, readings_of
from boxloc_core.fusion.rows import ANY_HEADING, Blend, Entries, Rows, by_kind
from boxloc_core.hybrid.fitting.rivals import PLAUSIBLE
from boxloc_core.model.kinds.kind import POSE, Kind

MOST_POINTS = 200
"""Of each kind, for one node."""
STARTS = 32
MOST_AT_ONCE = 30


class Surroundings(NamedTuple):
    still: Floats
    """Shape (nodes, dim); NaN where there is no place yet."""
    paths: Mapping[int, tuple[Floats, Floats]]
    """By body: times, and its poses then, which are NaN while it is not located."""
    sigmas: Mapping[Kind, float]
    has_headings: bool
    """Whether the map is turned as the given headings are."""


class Placing(NamedTuple):
    places: Floats
    excess: float
    spread: float
    """The largest standard deviation of a coordinate."""


def solutions(log: PoseLog, around: Surroundings, nodes: Sequence[int]) -> list[Placing]:
    """The best first."""
    entries, dim, rng = Entries(log.held), log.dim, np.random.default_rng(nodes)
    own = np.array([[entries.of(("still", one, x), math.inf) for x in range(dim)] for one in nodes])
    if not (readings := [*_readings(log, around, nodes)]):
        return []

    def blend(reading: Reading, end: int) -> Blend:
        return [(x, entries.index["still", reading.ends[end].body, x], 1.0) for x in range(dim)]

    blocks = []
    for some in by_kind(readings):
        rows = Rows(some, entries, blend, lambda end: True)
        variances = np.full(len(some), around.sigmas[rows.kind] ** 2)
        blocks.append(RowBlock(rows.at, variances, min(MOST_LOOKS * len(nodes) / len(some), 1.0)))
    known = [end.known.pose[:dim] for one in readings for end in one.ends if end.known]
    centres, sigmas, reach = (
        np.array(known or [np.zeros(dim)]),
        np.array(entries.sigmas),
        log.reach(around.still),
    )
    starts = rng.uniform(-np.pi, np.pi, (STARTS * min(len(nodes), 4), len(sigmas))) * (
        sigmas == ANY_HEADING
    )
    near = centres[rng.integers(len(centres), size=(len(starts), len(nodes)))]
    starts[:, own] = near + reach * rng.normal(size=near.shape)

    def signature(states: Floats) -> Floats:
        return np.asarray(states[:, own.ravel()] / (0.03 * reach))

    minima = minimise(blocks, starts, sigmas, signature, steps=40)
    return [
        Placing(
            state[own],
            cost - minima.costs[0],
            np.abs(np.linalg.inv(information).diagonal()[own]).max() ** 0.5,
        )
        for state, cost, information in zip(*minima[:3], strict=True)
        if cost < minima.costs[0] + PLAUSIBLE
    ]


def grown(log: PoseLog, around: Surroundings, widest: float) -> Floats:
    """With all nodes that can be added one by one, since a single place fits each."""
    still = around.still.copy()
    while True:
        before = unplaced(log, still)
        for node in np.flatnonzero(before).tolist():
            found = solutions(log, around._replace(still=still), [node])
            if (
                found
                and max(
                    math.dist(found[0].places[0], one.places[0]) + found[0].spread for one in found
                )
                < widest
            ):
                still[node] = found[0].places[0]
        if (unplaced(log, still) == before).all():
            return still


def completed(log: PoseLog, around: Surroundings) -> list[tuple[Floats, float]]:
    """Maps with some place for every node, the best first, and what each costs more than that."""
    still, rest = around.still.copy(), np.flatnonzero(unplaced(log, around.still))
    maps = [(still, 0.0)]
    for first in range(0, len(rest), MOST_AT_ONCE):
        some = rest[first : first + MOST_AT_ONCE]
        for one in solutions(log, around._replace(still=still), some.tolist())[::-1]:
            still[some] = one.places
            maps.insert(1, (still.copy(), one.excess))
    anywhere = np.random.default_rng(0).normal(0, log.reach(still), still.shape)
    return [
        (
            np.where(unplaced(log, still)[:, None], anywhere, np.where(np.isnan(one), still, one)),
            excess,
        )
        for one, excess in maps
    ]


def unplaced(log: PoseLog, still: Floats) -> Bools:
    return np.asarray(log.heard & ~log.moves & np.isnan(still[:, 0]))


def _readings(log: PoseLog, around: Surroundings, nodes: Sequence[int]) -> Iterator[Reading]:
    """An even sample of those that reach no node without a place but these."""
    network = log.network
    for series in log.series:
        is_own = np.isin(series.bodies, nodes)
        rows = np.flatnonzero(is_own.any(axis=1))
        poses = np.zeros((*series.bodies[rows].shape, POSE))
        poses[..., : log.dim] = around.still[series.bodies[rows]]
        for body, (times, path) in around.paths.items():
            point, end = np.nonzero(series.bodies[rows] == body)
            poses[point, end] = np.column_stack(
                [np.interp(series.time[rows[point]], times, one, np.nan, np.nan) for one in path.T]
            )
        usable = np.flatnonzero((is_own[rows] | ~np.isnan(poses).any(axis=2)).all(axis=1))
        usable = usable[:: len(usable) // (MOST_POINTS * len(nodes)) + 1]
        batch = series.medians.only(rows[usable])

        def placed(end: End, pose: Floats) -> End:
            heading = network.headings.get(network.ids[end.body]) if around.has_headings else None
            pose[-1] += heading or 0.0
            moves = bool(log.moves[end.body])
            known = KnownPose(pose, np.zeros((POSE, POSE)), not moves, moves or heading is not None)
            return end if end.body in nodes else end._replace(known=known)

        readings = readings_of(batch, mounted_ends(network, batch.ends))
        for one, own in zip(readings, poses[usable], strict=True):
            yield one._replace(ends=tuple(map(placed, one.ends, own)))
