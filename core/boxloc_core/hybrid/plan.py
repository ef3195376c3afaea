"""What the coordinator tells a sensor of its regions, and how that is packed into `Sensor.plan`."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from boxloc_core.sensor import Sensor


class Membership(NamedTuple):
    region: int
    hops: int
    """From the region's middle, whose node leads it unless it has died."""
    depth: int
    """The most hops that any member has."""
    size: int
    parent: int | None
    """In the planned tree, whose leader names itself. None if the sensors must elect one."""
    children: Sequence[int]
    members: Sequence[int]
    """The neighbours that are in this region."""


class RegionPlan(NamedTuple):
    anchors: Sequence[int]
    """The neighbours that are anchors."""
    memberships: Sequence[Membership]
    """The home region comes first."""


def write_plan(plan: RegionPlan) -> list[int]:
    packed = [len(plan.anchors), *plan.anchors]
    for region, hops, depth, size, parent, children, members in plan.memberships:
        assert parent is not None
        packed += [region, hops, depth, size, parent]
        packed += [len(children), *children, len(members), *members]
    return packed


def read_plan(sensor: Sensor) -> RegionPlan:
    """Without a plan, all sensors make one region."""
    if not sensor.plan:
        everyone = sensor.ranges.neighbours.tolist()
        return RegionPlan((), [Membership(0, 0, 0, len(everyone) + 1, None, (), everyone)])
    packed = iter(sensor.plan)
    anchors, memberships = _counted(packed), []
    for region in packed:
        hops, depth, size, parent = islice(packed, 4)
        children, members = _counted(packed), _counted(packed)
        memberships.append(Membership(region, hops, depth, size, parent, children, members))
    return RegionPlan(anchors, memberships)


def _counted(packed: Iterator[int]) -> list[int]:
    return list(islice(packed, next(packed)))
