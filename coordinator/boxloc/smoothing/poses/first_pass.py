"""A first path for each body, from the nodes' own tracker, here run in one process."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from boxloc.network.ends import mounted_ends
from boxloc.planning.tracking import FIRST_SIGMA
from boxloc.smoothing.fit import Progress
from boxloc.smoothing.poses.log import PoseLog
from boxloc_core.arrays import Bools, Floats
from boxloc_core.belief import Status
from boxloc_core.fusion.readings import Reading, readings_of
from boxloc_core.fusion.tracker import PoseTracker
from boxloc_core.model.kinds.kind import POSE
from boxloc_core.sensor import Site
from boxloc_core.tracking.messages import Heading, Mover, TrackMessage


class Tracked(NamedTuple):
    time: Floats
    poses: Floats
    """Shape (steps, 2, POSE): the likeliest and its best rival; NaN where there is none."""
    is_located: Bools
    is_searched: Bools
    """Whether those are known to be the places that fit."""
    slips: Bools
    jumps: Bools
    """Whether a track that was trusted has been given up for another."""
    doubts_odometry: Bools


def first_pass(
    log: PoseLog, still: Floats, sigma: Floats, progress: Progress, *, is_turned: bool = False
) -> dict[int, Tracked]:
    """Among the nodes whose `still` place is not NaN. A map that `is_turned` has no headings."""
    network, steps = log.network, _steps(log, log.moves | ~np.isnan(still[:, 0]))
    site = Site(
        log.area[0], log.area[1], network.sigma or FIRST_SIGMA, calibrated=network.calibrated
    )
    trackers, rows = {}, defaultdict(list)
    for body in np.flatnonzero(log.moves).tolist():
        trackers[body] = PoseTracker(Mover(body, site, log.area), np.random.default_rng(body))
        for node in np.flatnonzero(~np.isnan(still[:, 0])).tolist():
            given = None if is_turned else network.headings.get(network.ids[node])
            heading = None if given is None else Heading(given)
            trackers[body].hear(
                node, 0.0, TrackMessage(None, None, still[node], sigma[node], heading)
            )
    for done, ((time, body), readings) in enumerate(steps):
        progress("tracking", done / len(steps))
        tracker = trackers[body]
        for other in {end.body for one in readings for end in one.ends} & trackers.keys() - {body}:
            tracker.hear(other, trackers[other].time, trackers[other].message())
        tracker.step(time, readings)
        tracker.revise()
        belief, poses = tracker.belief(), np.full((2, POSE), np.nan)
        poses[: len(tracker.poses[:2])] = tracker.poses[:2]
        flags = (belief.status is Status.LOCATED, belief.status is not Status.UNLOCATED)
        rows[body].append(
            (
                time,
                poses,
                *flags,
                bool(belief.suspects),
                tracker.has_jumped,
                tracker.doubts_odometry,
            )
        )
    nothing = [(0.0, np.full((2, POSE), np.nan), *[False] * 5)]
    return {
        body: Tracked(*map(np.array, zip(*(rows[body] or nothing), strict=True)))
        for body in trackers
    }


def _steps(log: PoseLog, is_known: Bools) -> list[tuple[tuple[float, int], list[Reading]]]:
    """Each body's readings by the step that they end in, in order of time."""
    steps = defaultdict[tuple[float, int], list[Reading]](list)
    for series in log.series:
        batch = series.medians.only(np.flatnonzero(is_known[series.bodies].all(axis=1)))
        for one in readings_of(batch, mounted_ends(log.network, batch.ends)):
            for body in {end.body for end in one.ends if log.moves[end.body]}:
                step = float(log.steps[body])
                steps[(round(one.time / step) + 0.5) * step, body].append(one)
    for body, reckoning in log.reckonings.items():
        times = (np.unique(np.round(reckoning.time / log.steps[body])) + 0.5) * log.steps[body]
        for one in reckoning.readings(times):
            steps[one.time, body].append(one)
    return sorted(steps.items())
