"""A neighbour's pose, from what it last said."""

import numpy as np

from boxloc_core.fusion.readings import KnownPose, Reading
from boxloc_core.model.kinds.kind import HEADING, POSE
from boxloc_core.tracking.references import References

TURNING = 0.05
"""Radians a second: how far a neighbour's turning strays from what it said, before it says so."""


def known_pose(references: References, number: int, time: float) -> KnownPose | None:
    if not references.has_fix(number, time):
        return None
    (when, message), pose, covariance = (
        references.said[number],
        np.zeros(POSE),
        np.zeros((POSE, POSE)),
    )
    if (place := message.surveyed) is not None:
        spread, since = np.eye(len(place)) * message.survey_sigma**2, 0.0
    elif fix := references.fix(number, time):
        place, spread, since = fix.position, fix.covariance, time - when
    else:
        return None
    pose[: len(place)], covariance[: len(place), : len(place)] = place, spread
    if heading := message.heading:
        pose[HEADING] = heading.angle + since * heading.rate
        covariance[HEADING, HEADING] = heading.sigma**2 + (since * TURNING) ** 2
    return KnownPose(pose, covariance, message.surveyed is not None, heading is not None)


def resolved(reading: Reading, own: int, references: References) -> Reading | None:
    """With the poses of its other ends, once they have said as much as it takes."""
    ends = []
    for end in reading.ends:
        known = None if end.body == own else known_pose(references, end.body, reading.time)
        is_unturned = known and not (known.has_heading or known.is_still)
        if (end.body != own and not known) or (is_unturned and reading.needs_heading(end.body)):
            return None
        ends.append(end._replace(known=known))
    return reading._replace(ends=tuple(ends))
