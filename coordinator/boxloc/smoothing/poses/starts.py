"""Paths to start a fit from. A tracker errs before it has found its place, so there are several."""

from collections.abc import Iterator

import numpy as np

from boxloc.smoothing.poses.first_pass import Tracked
from boxloc.smoothing.poses.reckoning import Reckoning
from boxloc_core.arrays import Floats
from boxloc_core.fusion.tracker import PAST_S
from boxloc_core.model.kinds.kind import HEADING, POSE, wrapped

BRIEF_S = 5.0
"""Without odometry, a body is taken to be near where it is found within this time."""


def paths(
    tracked: Tracked, reckoning: Reckoning | None, times: Floats, centre: Floats
) -> Iterator[Floats]:
    """The likeliest first. Each has the shape (times, POSE), with a heading that is unwrapped."""
    time, (own, rival) = tracked.time, _unswapped(tracked)
    has_own, has_rival = ~np.isnan(own[:, 0]), ~np.isnan(rival[:, 0])
    located = np.append(time[tracked.is_located], np.inf)
    wait = located[np.searchsorted(located, time)] - time
    is_kept = tracked.is_located | (wait > (PAST_S if reckoning else BRIEF_S))
    jumps = np.append(time[tracked.jumps], np.inf)
    is_recanted = jumps[np.searchsorted(jumps, time, "right")] < time + PAST_S
    for poses, kept in (
        (own, has_own & is_kept),
        (own, has_own),
        (np.where(has_rival[:, None], rival, own), has_rival | (has_own & is_kept)),
        (own, has_own & is_kept & ~is_recanted),
    ):
        if kept.any():
            yield _through(time[kept], poses[kept], reckoning, times)
        else:
            yield _through(
                times[:1], np.pad(centre, (0, POSE - len(centre)))[None], reckoning, times
            )


def _unswapped(tracked: Tracked) -> Floats:
    """Two places that fit alike take turns at being the likelier. The end decides which is."""
    poses = tracked.poses.copy()
    for step in np.flatnonzero(~np.isnan(poses[:-1, 1, 0]))[::-1]:
        own, rival = np.linalg.norm((poses[step] - poses[step + 1, 0])[:, :HEADING], axis=1)
        poses[step] = poses[step, ::-1].copy() if rival < own else poses[step]
    return poses.swapaxes(0, 1)


def _through(known: Floats, poses: Floats, reckoning: Reckoning | None, times: Floats) -> Floats:
    if not reckoning:
        poses = np.column_stack([poses[:, :HEADING], np.unwrap(poses[:, HEADING])])
        return np.column_stack([np.interp(times, known, axis) for axis in poses.T])
    after = np.searchsorted(known, times).clip(max=len(known) - 1)
    path, turned = reckoning.carried(poses[after], known[after], times), reckoning.at(times)[:, 2]
    path[:, HEADING] = turned + np.unwrap(wrapped(path[:, HEADING] - turned))
    return path
