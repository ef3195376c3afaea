"""Odometry that is dead, or in another unit, would pass for noise in all the other readings.

So the distances that it gives are held against those between fixes that were made without it.
"""

from collections.abc import Collection, Iterable
from itertools import groupby, islice

import numpy as np

from boxloc_core.fusion.errors import SiteErrors
from boxloc_core.fusion.odometer import Odometer
from boxloc_core.fusion.search import Keyframe, Window
from boxloc_core.model.kinds.kind import HEADING
from boxloc_core.tracking.messages import Mover

FIXES, FIX_S, STARTS = 5, 1.0, 12
"""A fix is made from each link's last reading in so many seconds."""


def is_contradicted(
    mover: Mover,
    past: Iterable[Keyframe],
    odometer: Odometer,
    held: Collection[str],
    rng: np.random.Generator,
) -> bool | None:
    """Whether every step was over twice as long, or every one under half. None if none can tell."""
    own, axes, frames = mover.number, (*range(mover.site.dim), HEADING), list[Keyframe]()
    for _, group in islice(groupby(past, lambda one: one.time // FIX_S), 2 * FIXES):
        last = {one.link: one for frame in [*group][::-1] for one in frame.readings}.values()
        time, needed = float(np.median([one.time for one in last])), mover.site.dim
        has_spare = len(last) > needed + any(one.needs_heading(own) for one in last)
        if has_spare and time < (frames[0].time - FIX_S if frames else odometer.time + FIX_S / 2):
            frames.insert(0, Keyframe(time, [*last]))
    if len(frames) < 3:
        return None
    errors = SiteErrors(mover.site.sigma)
    window = Window(own, axes, frames[-FIXES:], errors, Odometer(own), held, mover.area)
    minima = window.solve(window.starts(STARTS, rng))
    later, earlier = window.poses[1:, :2], window.poses[:-1, :2]
    steps = np.linalg.norm(minima.states[0, later] - minima.states[0, earlier], axis=1)
    places = [odometer.at(one.time)[:2] for one in window.frames]
    told, [spread] = (
        np.linalg.norm(np.diff(places, axis=0), axis=1),
        window.covariances(minima.information[:1]),
    )
    variances = spread[later, later] + spread[earlier, earlier] - 2 * spread[later, earlier]
    doubt = 2 * np.sqrt(np.abs(variances.sum(axis=1)))
    if (steps > 2 * told + doubt).all() or (told > 2 * steps + doubt).all():
        return True
    agrees = (np.minimum(steps, told) > doubt) & (
        np.abs(np.log((steps + doubt) / (told + doubt))) < 0.4
    )
    return False if agrees[-2:].all() else None
