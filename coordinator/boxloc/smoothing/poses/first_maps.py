"""Maps from no start at all, each from a stretch of one body's readings. Any may be wrong."""

from collections.abc import Iterator

import numpy as np

from boxloc.network.ends import mounted_ends
from boxloc.planning.tracking import REACH
from boxloc.results.scoring import align
from boxloc.smoothing.poses.log import PoseLog
from boxloc_core.arrays import Floats
from boxloc_core.fusion.errors import SiteErrors
from boxloc_core.fusion.odometer import Odometer
from boxloc_core.fusion.readings import Reading, normal_points, readings_of
from boxloc_core.fusion.search import Keyframe, Window
from boxloc_core.model.kinds.kind import HEADING

MAPS, STARTS = 6, 24
KEYFRAMES, MOST_LINKS = 24, 12
"""In a stretch, and at each of them."""
TRAVELS = (3.0, 1.5, 6.0)
"""In typical links: how far a stretch goes. A long one sees more, but its odometry drifts."""


def first_maps(log: PoseLog) -> list[Floats]:
    """Each has the shape (nodes, dim), in a frame of its own. Those that most agree come first."""
    rng, maps = np.random.default_rng(0), []
    anywhere = np.outer([-REACH, REACH], np.ones(log.dim))
    for body, frames, odometer in _stretches(log):
        axes = (*range(log.dim), *[HEADING] * bool(log.faces[body]))
        errors = SiteErrors(log.network.sigma)
        window = Window(body, axes, frames, errors, odometer, log.held, anywhere)
        best, still = (
            window.solve(window.starts(STARTS, rng)).states[0],
            np.full_like(log.anchors, np.nan),
        )
        for node, entries in window.still.items():
            # One that was only glimpsed is placed later, and better.
            if sum(any(end.body == node for end in one.ends) for one in window.readings) > 3:
                still[node] = best[entries]
        if np.count_nonzero(~np.isnan(still[:, 0])) > 1:
            maps.append(still)
    sizes = [log.reach(one) for one in maps]
    votes = [
        sum(1 / (1 + 10 * mismatch(one, other) / size) for other in maps)
        for one, size in zip(maps, sizes, strict=True)
    ]
    return [maps[index] for index in np.argsort(votes)[::-1]]


def mismatch(one: Floats, other: Floats) -> float:
    """The usual distance between two maps' nodes, when one is laid over the other."""
    both = ~np.isnan(one[:, 0] + other[:, 0])
    if both.sum() < min(
        3, np.count_nonzero(~np.isnan(one[:, 0])), np.count_nonzero(~np.isnan(other[:, 0]))
    ):
        return np.inf
    gaps = np.linalg.norm(align(other[both], one[both], np.ones(both.sum())) - one[both], axis=1)
    return float(np.percentile(gaps, 75))


def _stretches(log: PoseLog) -> Iterator[tuple[int, list[Keyframe], Odometer]]:
    bodies = sorted(np.flatnonzero(log.moves).tolist(), key=lambda one: -len(log.times_of(one)))
    for count in range(MAPS):
        body, odometer = bodies[count % len(bodies)], Odometer(bodies[count % len(bodies)])
        readings = _of_still_nodes(log, body)
        if not readings:
            continue
        times = np.array([one.time for one in readings])
        along, length = times - times[0], np.ptp(times)
        if reckoning := log.reckonings.get(body):
            along = reckoning.at(times)[:, 3] - reckoning.at(times[:1])[:, 3]
            length = min(TRAVELS[count % len(TRAVELS)] * log.reach(log.anchors), along[-1])
        start = (along[-1] - length) * (count + 0.5) / MAPS
        marks = start + length * (np.arange(KEYFRAMES) + (count + 0.5) / MAPS) / KEYFRAMES
        frames, span = [], max(log.habit[body], log.steps[body]) / (4 if reckoning else 2)
        for time in np.unique(
            times[np.searchsorted(along, marks).clip(max=len(times) - 1)]
        ).tolist():
            near = readings[slice(*np.searchsorted(times, [time - span, time + span]))]
            points = normal_points(one._replace() for one in near)
            frames.append(Keyframe(time, points[:: len(points) // MOST_LINKS + 1]))
        if reckoning:
            for row in reckoning.readings(
                np.arange(
                    frames[0].time - 1,
                    frames[-1].time + 1,
                    max((frames[-1].time - frames[0].time) / 2000, 0.1),
                )
            ):
                odometer.add(row)
        yield body, frames, odometer


def _of_still_nodes(log: PoseLog, body: int) -> list[Reading]:
    readings = []
    for series in log.series:
        is_own = series.bodies == body
        batch = series.medians.only(
            is_own.any(axis=1) & (is_own | ~log.moves[series.bodies]).all(axis=1)
        )
        readings += readings_of(batch, mounted_ends(log.network, batch.ends))
    return sorted(readings, key=lambda one: one.time)
