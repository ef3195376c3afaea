"""What a search has found, and how that compares with a filter."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Bools, Floats
from boxloc_core.fusion.filter import KNOWN_HEADING, PoseFilter
from boxloc_core.fusion.models import Models
from boxloc_core.fusion.multistart import Minima
from boxloc_core.fusion.search import Window
from boxloc_core.hybrid.fitting.rivals import LEAST_ODDS, PLAUSIBLE
from boxloc_core.hybrid.fitting.verdicts import WIDEST
from boxloc_core.model.kinds.kind import HEADING, POSE, wrapped

SAME = 4.0
"""In standard deviations: two poses that are one solution."""
STRAIGHT = 0.15
"""In typical links. With a larger standard deviation, the filter's tangents mislead it."""
MOST_RIVALS = 3


class Found(NamedTuple):
    """At the window's last keyframe."""

    pose: Floats
    covariance: Floats
    odds: float
    rank: int


def starts_with(window: Window, starts: Floats, kalman: PoseFilter, *, is_trusted: bool) -> Floats:
    """The first becomes the filter's own path. A trusted one's beginning joins the window."""
    own = window.paths_to(kalman.estimate()[0][None, :POSE])[0]
    records = [(k, one.record) for k, one in enumerate(window.frames) if one.record]
    if records and is_trusted:
        window.trust(records[0][0], *records[0][1])
        for k, (pose, _) in records:
            own[k] = pose[list(window.axes)]
        if kalman.models.levels is None:  # It may have crossed to a mirror image on the way.
            since = np.linspace(0, 1, len(own))[:, None]
            starts[1::2, window.poses] = own + since * (starts[1::2, window.poses] - own)
    starts[0, window.poses] = own
    for key, entry in window.entries.index.items():
        if bias := kalman.bias(*key):
            starts[0, entry] = bias[0]
    return starts


def plausible(window: Window, minima: Minima) -> list[Found]:
    """The best first."""
    count = int((minima.costs < minima.costs[0] + PLAUSIBLE).sum())
    last, axes, found = window.poses[-1], list(window.axes), list[Found]()
    covariances = window.covariances(minima.information[:count])
    for state, covariance, cost in zip(minima.states, covariances, minima.costs, strict=False):
        pose, spread = np.zeros(POSE), np.zeros((POSE, POSE))
        pose[axes], spread[np.ix_(axes, axes)] = state[last], covariance[np.ix_(last, last)]
        found.append(Found(pose, spread, math.exp(minima.costs[0] - cost), len(found)))
    return found


def filter_from(
    window: Window, minima: Minima, found: Found, models: Models, time: float
) -> PoseFilter:
    biases = {key: entry for key, entry in window.entries.index.items() if key[0] != "pose"}
    entries = [*window.poses[-1], *biases.values()]
    covariance = window.covariances(minima.information[found.rank])[np.ix_(entries, entries)]
    kalman = PoseFilter(
        min(window.frames[-1].time, time),
        window.axes,
        models,
        [(key, window.entries.sigmas[entry]) for key, entry in biases.items()],
        (minima.states[found.rank, entries], covariance),
        window.entries.held,
    )
    kalman.predict(time)
    return kalman


def followed(kalman: PoseFilter, found: Sequence[Found], time: float) -> Found | None:
    """The first that agrees with the filter, taken back to their time."""
    (mean, covariance), axes = kalman.estimate(), list(kalman.axes)
    pose = mean[:POSE] - (kalman.time - time) * mean[POSE:]
    for one in found:
        gap, spread = one.pose - pose, one.covariance + covariance[:POSE, :POSE]
        gap[HEADING] = wrapped(gap[HEADING])
        if _apart(gap[axes], spread[np.ix_(axes, axes)]) < SAME:
            return one
    return None


def rivals_of(best: Found, found: Sequence[Found]) -> tuple[list[tuple[Floats, float]], bool]:
    """How far off each other place is, with its odds; and whether another heading fits too."""
    others = [one for one in found if one.odds > LEAST_ODDS * best.odds]
    rivals = [
        (one.pose - best.pose, min(one.odds / best.odds, 1.0))
        for one in others
        if _apart((one.pose - best.pose)[:HEADING], best.covariance[:HEADING, :HEADING]) > SAME
    ]
    turn = max(abs(wrapped(one.pose - best.pose)[HEADING]) for one in others)
    widest = max(KNOWN_HEADING, SAME * best.covariance[HEADING, HEADING] ** 0.5)
    return rivals[:MOST_RIVALS], bool(turn > widest)


def is_tight(covariances: Floats, reach: float, has_heading: bool) -> Bools:
    """Enough to be `located`. A heading bends the level errors sooner."""
    variances = np.diagonal(covariances, axis1=-2, axis2=-1)
    is_straight = variances[..., :2].sum(axis=-1) * has_heading < (STRAIGHT * reach) ** 2
    return np.asarray(is_straight & (variances.sum(axis=-1) < (WIDEST * reach) ** 2))


def _apart(gap: Floats, covariance: Floats) -> float:
    """In standard deviations."""
    return math.sqrt(abs(gap @ np.linalg.solve(covariance + 1e-6 * np.eye(len(gap)), gap)))
