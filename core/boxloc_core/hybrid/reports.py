"""What a sensor reports to a region's leader."""

import numpy as np

from boxloc_core.hybrid.messages import Link, Point, Report
from boxloc_core.hybrid.neighbours import NeighbourFixes
from boxloc_core.hybrid.regions import Membership
from boxloc_core.sensor import Sensor

MOST_LINKS = 20_000
"""For a region: all pairs of 200 nodes. In a denser one each sensor reports only its share."""
LEAST_SHARE = 16
"""So a sensor keeps twice as many links, which is ample to check it."""


def own_reports(
    sensor: Sensor,
    neighbours: NeighbourFixes,
    position: Point | None,
    members: set[int],
    membership: Membership,
    *,
    at_home: bool,
) -> list[Report]:
    """Its own, and one in the name of each dead neighbour that it has learnt from."""
    ranges = sensor.ranges
    columns = ranges.neighbours, ranges.distance, ranges.sigma, ranges.rise
    links = [Link(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    own = [
        link
        for slot, link in enumerate(links)
        if link.other in members and _reports_it(sensor, link.other, slot in neighbours.anchors)
    ]
    share = max(MOST_LINKS // max(membership.size, 1), LEAST_SHARE)
    complete = len(own) <= share
    if not complete:
        kept = np.random.default_rng(sensor.number).choice(len(own), share, replace=False)
        own = [own[index] for index in sorted(kept.tolist())]
    anchor_sigma = None if sensor.anchor is None else sensor.anchor_sigma
    reports = [Report(sensor.number, own, position, anchor_sigma, at_home, complete)]
    for slot in sorted(neighbours.remembered)[:share]:
        anchor, link = neighbours.anchors.get(slot), links[slot]._replace(other=sensor.number)
        place, sigma = (anchor.position, anchor.spread) if anchor else (None, None)
        reports.append(Report(links[slot].other, [link], place, sigma, complete=False))
    return reports


def _reports_it(sensor: Sensor, other: int, other_is_anchor: bool) -> bool:
    """An anchor may hear a great many, so it leaves its links to them. Equals share evenly."""
    if other_is_anchor != (sensor.anchor is not None):
        return other_is_anchor
    return (sensor.number < other) == (sensor.number + other) % 2
