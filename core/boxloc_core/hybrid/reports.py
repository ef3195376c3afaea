"""What a sensor reports to a region's leader."""

from collections.abc import Container

import numpy as np

from boxloc_core.arrays import Bools
from boxloc_core.hybrid.messages import Link, Point, Report
from boxloc_core.hybrid.neighbours import NeighbourFixes
from boxloc_core.sensor import Sensor

MOST_LINKS = 20_000
"""For a region: all pairs of 200 nodes. In a denser one each sensor reports only its share."""
LEAST_SHARE = 16
"""So a sensor keeps twice as many links, which is ample to check it."""


def share_of_links(region_size: int) -> int:
    return max(MOST_LINKS // max(region_size, 1), LEAST_SHARE)


def own_report(
    sensor: Sensor,
    position: Point | None,
    members: Container[int],
    anchors: Container[int],
    share: int,
    *,
    at_home: bool,
) -> Report:
    """With up to `share` of its links to the region's `members`."""
    own = [link for link in _own_links(sensor, anchors) if link.other in members]
    complete = len(own) <= share
    if not complete:
        kept = np.random.default_rng(sensor.number).choice(len(own), share, replace=False)
        own = [own[index] for index in sorted(kept.tolist())]
    anchor_sigma = None if sensor.anchor is None else sensor.anchor_sigma
    return Report(sensor.number, own, position, anchor_sigma, at_home, complete)


def left_out(sensor: Sensor, anchors: Container[int], report: Report) -> Bools:
    """By slot: the links that were the sensor's to report, and that the leader will not see."""
    others = {link.other for link in _own_links(sensor, anchors)}
    others -= {link.other for link in report.links}
    return np.isin(sensor.ranges.neighbours, list(others))


def reports_for_the_dead(sensor: Sensor, neighbours: NeighbourFixes, share: int) -> list[Report]:
    """One in the name of each dead neighbour that the sensor has learnt from."""
    reports, links = [], _links(sensor) if neighbours.remembered else []
    for slot in sorted(neighbours.remembered)[:share]:
        anchor, link = neighbours.anchors.get(slot), links[slot]._replace(other=sensor.number)
        place, sigma = (anchor.position, anchor.spread) if anchor else (None, None)
        reports.append(Report(links[slot].other, [link], place, sigma, complete=False))
    return reports


def _links(sensor: Sensor) -> list[Link]:
    ranges = sensor.ranges
    columns = ranges.neighbours, ranges.distance, ranges.sigma, ranges.rise
    return [Link(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def _own_links(sensor: Sensor, anchors: Container[int]) -> list[Link]:
    return [one for one in _links(sensor) if _reports_it(sensor, one.other, one.other in anchors)]


def _reports_it(sensor: Sensor, other: int, other_is_anchor: bool) -> bool:
    """An anchor may hear a great many, so it leaves its links to them. Equals share evenly."""
    if other_is_anchor != (sensor.anchor is not None):
        return other_is_anchor
    return (sensor.number < other) == (sensor.number + other) % 2
