"""The nodes that a tree over the whole network leans on most."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boxloc.bench.gateway.method import plan_one_tree
from boxloc.network.model import Network
from boxloc.planning.briefing import brief
from boxloc_core.hybrid.plan import read_plan


class Middle(NamedTuple):
    root: str
    """The gateway, and the leader in `hybrid` if there is one region."""
    neighbours: list[str]
    relays: list[str]
    """Those of its neighbours that have children."""


def middle_of(network: Network) -> Middle:
    sensors, ids = brief(network).sensors, network.ids
    plans = zip(sensors, plan_one_tree(sensors, np.random.default_rng(0)), strict=True)
    places = [read_plan(replace(one, plan=tuple(plan))).memberships[0] for one, plan in plans]
    root = min(range(len(places)), key=lambda n: (places[n].hops, -len(places[n].children)))
    near = places[root].children
    return Middle(ids[root], [ids[n] for n in near], [ids[n] for n in near if places[n].children])
