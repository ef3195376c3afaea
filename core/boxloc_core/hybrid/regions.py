"""How a network is cut into overlapping regions. It goes by who hears whom, and by the anchors.

Each sensor is at home in one region. The region also holds all that the sensor hears, and enough
anchors to be solved by itself. So the more anchors a network has, the smaller its regions.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.hybrid.graph import Graph
from boxloc_core.hybrid.plan import Membership, RegionPlan, write_plan
from boxloc_core.sensor import Sensor

SMALL_ENOUGH = 200
"""Nodes. Smaller regions would be mostly overlap, and would not be solved much sooner."""
WORTH_SPLITTING = 0.8
"""A region is halved only if each half needs at most this share of its nodes."""
LARGEST = 2500
"""A larger region is halved whatever anchors that costs it, which bounds a leader's memory."""


def plan_regions(sensors: Sequence[Sensor], rng: np.random.Generator) -> list[list[int]]:
    graph, nowhere = graph_of(sensors), np.full(sensors[0].site.dim, np.nan)
    anchors = np.array([nowhere if sensor.anchor is None else sensor.anchor for sensor in sensors])
    regions = (
        (part[home], part[members])
        for part in graph.components(np.ones(len(graph), dtype=bool))
        for home, members in _split(graph.among(part), anchors[part], np.arange(len(part)))
    )
    return plan_trees(sensors, graph, regions)


def graph_of(sensors: Sequence[Sensor]) -> Graph:
    a = np.repeat(np.arange(len(sensors)), [len(sensor.ranges) for sensor in sensors])
    b = np.concatenate([sensor.ranges.neighbours for sensor in sensors]).astype(np.int64)
    return Graph(len(sensors), a[a < b], b[a < b])


def plan_trees(
    sensors: Sequence[Sensor], graph: Graph, regions: Iterable[tuple[Ints, Ints]]
) -> list[list[int]]:
    """Each sensor's plan, given for each region the nodes at home in it and all its members."""
    joined: list[list[Membership]] = [[] for _ in sensors]
    for region, (home, members) in enumerate(regions):
        at_home = set(home.tolist())
        for number, membership in _memberships(region, members, graph.among(members)):
            joined[number].insert(0 if number in at_home else len(joined[number]), membership)
    is_anchor = np.array([sensor.anchor is not None for sensor in sensors])
    heard = (sensor.ranges.neighbours for sensor in sensors)
    return [
        write_plan(RegionPlan(others[is_anchor[others]].tolist(), memberships))
        for others, memberships in zip(heard, joined, strict=True)
    ]


def _memberships(region: int, numbers: Ints, graph: Graph) -> Iterator[tuple[int, Membership]]:
    """A node's parent is its first neighbour that is nearer to the middle."""
    hops, parents = _hops_from_the_middle(graph), np.full(len(graph), len(graph))
    for one, other in ((graph.a, graph.b), (graph.b, graph.a)):
        nearer = hops[other] < hops[one]
        np.minimum.at(parents, one[nearer], other[nearer])
    parents[hops == 0] = np.flatnonzero(hops == 0)
    depth = int(hops.max())
    for node, number in enumerate(numbers.tolist()):
        others, parent = graph.neighbours(node), int(numbers[parents[node]])
        children, members = numbers[others[parents[others] == node]], numbers[others]
        place = region, int(hops[node]), depth, len(graph), parent
        yield number, Membership(*place, children.tolist(), members.tolist())


def _split(graph: Graph, anchors: Floats, home: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Pairs of the nodes at home and all members, given one such: `home`, and all of `graph`."""
    if len(graph) > SMALL_ENOUGH and len(home) > 1:
        halves = _halves(graph, home)
        members = [_with_overlap(graph, anchors, half) for half in halves]
        if max(map(len, members)) > WORTH_SPLITTING * len(graph) > WORTH_SPLITTING * LARGEST:
            members = [_with_overlap(graph, anchors, half, forced=True) for half in halves]
        largest = max(map(len, members))
        if largest <= WORTH_SPLITTING * len(graph) or LARGEST < len(graph) > largest:
            for half, nodes in zip(halves, members, strict=True):
                inner = _split(graph.among(nodes), anchors[nodes], np.searchsorted(nodes, half))
                yield from ((nodes[at_home], nodes[all_]) for at_home, all_ in inner)
            return
    yield home, np.arange(len(graph))


def _halves(graph: Graph, home: Ints) -> list[Ints]:
    """Those nearer one end of the longest path, and those nearer the other."""
    one = graph.hops(int(home[graph.hops(int(home[0]))[home].argmax()]))
    lean = (one - graph.hops(int(home[one[home].argmax()]))).astype(np.float64)
    for _ in range(3):  # Whole hops would tie, and make the cut ragged.
        around = np.bincount(graph.a, lean[graph.b], len(graph))
        around += np.bincount(graph.b, lean[graph.a], len(graph))
        lean = (lean + around) / (1 + graph.degree)
    return [np.sort(half) for half in np.array_split(home[lean[home].argsort(kind="stable")], 2)]


def _with_overlap(graph: Graph, anchors: Floats, home: Ints, *, forced: bool = False) -> Ints:
    """Grow hop by hop. What lies beyond an anchor tells nothing more about this side of it."""
    is_anchor = ~np.isnan(anchors[:, 0])
    inside, front = np.isin(np.arange(len(graph)), home), home
    for hops in range(len(graph)):
        front = graph.around(front[~is_anchor[front]])
        front = front[~inside[front]]
        if forced and hops and inside.sum() + len(front) > WORTH_SPLITTING * len(graph):
            break
        inside[front] = True
        if not len(front) or _enough(
            anchors[inside & is_anchor], anchors[is_anchor], inside.mean()
        ):
            break
    return np.flatnonzero(inside)


def _enough(anchors: Floats, of_all: Floats, share_of_nodes: float) -> bool:
    """Twice what it takes to fix a map, and not much nearer to a line than so few must be."""
    if len(anchors) < 2 * (anchors.shape[1] + 1):
        return False
    own, whole = (np.linalg.eigvalsh(np.cov(one.T))[0] for one in (anchors, of_all))
    return bool(own >= whole * share_of_nodes**2 / 2)


def _hops_from_the_middle(graph: Graph) -> Ints:
    """The middle is the node that is least far from a few nodes at the rim."""
    hops = np.zeros(len(graph), dtype=np.int64)
    for part in graph.components(np.ones(len(graph), dtype=bool)):
        if len(part) > 1:
            rim = [graph.hops(int(part[0]))[part]]
            for _ in range(4):
                rim.append(graph.hops(int(part[np.min(rim, axis=0).argmax()]))[part])
            middle = (np.array(rim[1:]) ** 4).sum(axis=0).argmin()
            hops[part] = graph.hops(int(part[middle]))[part]
    return hops
