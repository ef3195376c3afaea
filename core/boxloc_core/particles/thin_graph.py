"""The thin graph and its pseudo-junction tree (Savic and Zazo 2013, algorithms 1 and 2).

Both span the sensors that are no anchors. Links to anchors are never thinned out.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from boxloc_core.sensor import Sensor

Clique = tuple[int, ...]
"""Two or three sensors. The first one holds the clique, and is a neighbour of the others."""


@dataclass
class ThinGraph:
    neighbours: dict[int, set[int]]
    parent: dict[int, int] = field(default_factory=dict)
    """By whom each sensor was visited first."""
    second_visit: dict[int, int] = field(default_factory=dict)
    """Whom each sensor visited that had been visited before."""

    def link(self, a: int, b: int) -> None:
        self.neighbours[a].add(b)
        self.neighbours[b].add(a)

    def are_siblings(self, a: int, b: int) -> bool:
        return a in self.parent and self.parent[a] == self.parent.get(b)

    def cliques(self) -> list[Clique]:
        """Triangles of a parent and two children, and then the links that are in none."""
        visits = self.second_visit.items()
        triangles = [(self.parent[a], a, b) for a, b in visits if self.are_siblings(a, b)]
        covered = {child for triangle in triangles for child in triangle[1:]}
        return [
            *triangles,
            *((parent, child) for child, parent in self.parent.items() if child not in covered),
            *((a, b) for a, b in visits if not self.are_siblings(a, b)),
        ]


def unknowns_graph(sensors: Sequence[Sensor]) -> dict[int, list[int]]:
    """The links between the sensors that are no anchors."""
    unknown = {sensor.number: sensor for sensor in sensors if sensor.anchor is None}
    return {
        number: [other for other in sensor.ranges.neighbours.tolist() if other in unknown]
        for number, sensor in unknown.items()
    }


def thin_out(graph: Mapping[int, Sequence[int]], rng: np.random.Generator) -> ThinGraph:
    """Breadth-first search from a random root, in which each sensor may make one second visit."""
    thin = ThinGraph({number: set() for number in graph})
    visited: set[int] = set()
    for root in rng.permutation(list(graph)).tolist():
        queue = [] if root in visited else [root]
        visited.add(root)
        for sensor in queue:
            again = [other for other in graph[sensor] if other in visited]
            _visit_again(thin, sensor, again)
            for other in graph[sensor]:
                if other not in visited:
                    visited.add(other)
                    queue.append(other)
                    thin.parent[other] = sensor
                    thin.link(sensor, other)
    return thin


def _visit_again(thin: ThinGraph, sensor: int, visited: Sequence[int]) -> None:
    """A sibling comes first, since it closes a triangle; then whoever has the fewest links."""
    ranked = [
        (not thin.are_siblings(sensor, other), len(thin.neighbours[other]), other)
        for other in visited
        if other not in thin.neighbours[sensor]
    ]
    if ranked:
        thin.second_visit[sensor] = min(ranked)[-1]
        thin.link(sensor, thin.second_visit[sensor])


def junction_tree(thin: ThinGraph) -> dict[Clique, Clique | None]:
    """Each clique and the one before it, in a spanning tree with the largest separators (Prim).

    Of equal separators those along the search win, so that no message needs to be relayed.
    """
    cliques = sorted(thin.cliques(), key=lambda clique: clique[0] in thin.parent)
    containing = defaultdict(list)
    for clique in cliques:
        for member in clique:
            containing[member].append(clique)
    tree: dict[Clique, Clique | None] = {}
    for root in cliques:
        frontier: list[tuple[tuple[int, bool, int], Clique, Clique]] = [((0, False, 0), root, ())]
        while frontier:
            _, clique, before = heapq.heappop(frontier)
            if clique in tree:
                continue
            tree[clique] = before or None
            for other in {other for member in clique for other in containing[member]}:
                along = clique[0] in (other[0], thin.parent.get(other[0]))
                rank = (-len({*clique} & {*other}), not along, len(tree))
                heapq.heappush(frontier, (rank, other, clique))
    return tree


def running_intersection_share(tree: Mapping[Clique, Clique | None]) -> float:
    """The share of the sensors whose cliques hang together in the tree."""
    parts = Counter(
        member
        for clique, before in tree.items()
        for member in clique
        if member not in (before or ())
    )
    return sum(count == 1 for count in parts.values()) / len(parts) if parts else 1.0
