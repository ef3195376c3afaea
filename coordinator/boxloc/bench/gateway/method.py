"""A sensor that only reports and relays, and the one that solves for all."""

import sys
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from boxloc.bench.gateway.solver import solve_reports
from boxloc_core.arrays import Floats
from boxloc_core.belief import Belief, Status
from boxloc_core.hybrid.fitting.problem import Work
from boxloc_core.hybrid.forest import Forest
from boxloc_core.hybrid.messages import Message, Report, Verdicts
from boxloc_core.hybrid.plan import read_plan
from boxloc_core.hybrid.regions import graph_of, plan_trees
from boxloc_core.hybrid.reports import own_report
from boxloc_core.hybrid.tree import Tree
from boxloc_core.method import Inbox
from boxloc_core.sensor import Sensor, Site


@dataclass(frozen=True)
class GatewayOptions:
    pass


def plan_one_tree(sensors: Sequence[Sensor], rng: np.random.Generator) -> list[list[int]]:
    """The gateway is in the middle, which is the best place for it."""
    everyone = np.arange(len(sensors))
    return plan_trees(sensors, graph_of(sensors), [(everyone, everyone)])


def answer(site: Site, positions: Mapping[int, Floats]) -> Verdicts:
    nominal = np.eye(site.dim) * site.sigma**2
    beliefs = {number: Belief(Status.LOCATED, at, nominal) for number, at in positions.items()}
    return Verdicts(beliefs, links=0, refine=False, may_move=False)


class Gateway:
    def __init__(self, sensor: Sensor, options: GatewayOptions, rng: np.random.Generator) -> None:
        self._sensor, site = sensor, sensor.site
        self._anchors, memberships = read_plan(sensor)
        self._forest = Forest(sensor, memberships, self._solve)
        if sensor.anchor is None:
            anywhere = np.diag((site.hi - site.lo) ** 2 / 12)
            self._belief = Belief(Status.UNLOCATED, (site.lo + site.hi) / 2, anywhere)
        else:
            self._belief = Belief(Status.ANCHOR, sensor.anchor, np.zeros((site.dim, site.dim)))

    def step(self, inbox: Inbox[Message]) -> Message | None:
        self._forest.hear(inbox)
        regions, verdicts = self._forest.step(self._reports)
        if verdicts:
            self._belief = verdicts.beliefs.get(self._sensor.number, self._belief)
        return Message(regions=regions) if regions else None

    @property
    def settled(self) -> bool:
        return not self._forest.busy

    def belief(self) -> Belief:
        return self._belief

    # Where frames are lost: see `LossTolerant`.

    def replaceable(self, message: Message) -> None:
        return None

    def addressees(self, message: Message) -> Collection[int]:
        return self._forest.addressees(message)

    def addressed(self, message: Message, slots: Collection[int]) -> Message:
        return self._forest.addressed(message, slots)

    @property
    def awaited(self) -> Collection[int]:
        return self._forest.awaited

    @property
    def has_work(self) -> bool:
        return self._forest.is_fitting

    def _reports(self, tree: Tree) -> list[Report]:
        sensor = self._sensor
        at = None if sensor.anchor is None else tuple(sensor.anchor.tolist())
        return [own_report(sensor, at, tree.members, self._anchors, sys.maxsize, at_home=True)]

    def _solve(self, reports: list[Report]) -> Work[Verdicts]:
        """Another root is elected where the gateway cannot be reached, but it has no solver."""
        yield 0
        is_gateway = self._forest.home.membership.hops == 0
        return answer(self._sensor.site, solve_reports(reports) if is_gateway else {})
