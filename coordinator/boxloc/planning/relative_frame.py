"""A frame for a network whose anchors cannot give it one.

A few sensors that all hear each other stand in for anchors. The first is the origin, and number k
lies off it only in its first k coordinates, of which the last is positive. Their places come from
their own ranges and are as uncertain as those, so the rest of the network may still correct them.
"""

from dataclasses import dataclass
from itertools import combinations, islice
from typing import TYPE_CHECKING

import numpy as np

from boxloc.network.model import Network
from boxloc_core import simplex
from boxloc_core.arrays import Floats

if TYPE_CHECKING:
    from networkx import Graph

FIRST_SENSORS_TRIED = 8
SHAPES_TRIED = 2000
LEAST_HEIGHT_SIGMAS = 2.0


@dataclass(frozen=True, eq=False)
class RelativeFrame:
    numbers: tuple[int, ...]
    """Of the sensors that define it."""
    positions: Floats

    def describe(self, network: Network) -> str:
        first, second, third, *fourth = (network.ids[number] for number in self.numbers)
        last = f"{third} has y > 0"
        if fourth:
            last = f"{third} has y > 0 and z = 0, and {fourth[0]} has z > 0"
        return (
            f"The map is relative, since it takes {network.dim + 1} anchors to fix one: to within "
            f"the noise, {first} is the origin, {second} lies on the +x axis and {last}."
        )


def moving_frame(network: Network, numbers: tuple[int, ...]) -> str:
    """The sentence that states a frame whose nodes move."""
    first, second, third, *_ = (network.ids[number] for number in numbers)
    return (
        f"The map is relative, and moves with its nodes: {first} is the origin, {second} lies "
        f"on the +x axis and {third} has y > 0."
    )


def relative_frame(network: Network, sigma: float) -> RelativeFrame | None:
    """None if the anchors are enough, or no shape among the sensors could serve instead."""
    anchors, dim = int(network.is_anchor.sum()), network.dim
    # With one anchor short, an area can settle the mirror image; a few sensors just report both.
    mirrored = anchors == dim and (network.area is not None or len(network) <= 2 * dim)
    if anchors > dim or mirrored:
        return None
    import networkx as nx  # Slow to import, and most networks have their anchors.

    links, graph = network.links, nx.Graph()
    level = np.sqrt(np.maximum(links.distance**2 - network.rise**2, 0.0))
    graph.add_weighted_edges_from(zip(links.a.tolist(), links.b.tolist(), level, strict=True))
    part: set[int] = max(nx.connected_components(graph), key=len, default=set())
    best_linked = sorted(part, key=lambda number: (-graph.degree[number], number))
    frames = [
        RelativeFrame(numbers, _lay_out(graph, numbers))
        for first in best_linked[:FIRST_SENSORS_TRIED]
        for numbers in _cliques(graph, first, dim)
    ]
    sturdy = [frame for frame in frames if _height(frame) > LEAST_HEIGHT_SIGMAS * sigma]
    sturdy.sort(key=lambda frame: -_height(frame))
    return max(
        sturdy[:SHAPES_TRIED] or (frame for frame in frames if _height(frame) > 0),
        key=lambda frame: _height(frame) * _support(graph, frame, sigma),
        default=None,
    )


def _cliques(graph: "Graph", first: int, dim: int) -> list[tuple[int, ...]]:
    return [
        (first, *others)
        for others in islice(combinations(sorted(graph[first]), dim), SHAPES_TRIED)
        if all(graph.has_edge(a, b) for a, b in combinations(others, 2))
    ]


def _lay_out(graph: "Graph", numbers: tuple[int, ...]) -> Floats:
    sides = [[graph[a][b]["weight"] if a != b else 0.0 for a in numbers] for b in numbers]
    return simplex.from_sides(np.array(sides))


def _height(frame: RelativeFrame) -> float:
    return simplex.height(frame.positions)


def _support(graph: "Graph", frame: RelativeFrame, sigma: float) -> float:
    """Grows with the sensors that hear every corner and whose ranges agree with the shape.

    It keeps out a shape that is large only because one of its sides is obstructed.
    """
    witnesses = sorted(set.intersection(*(set(graph[number]) for number in frame.numbers)))
    ranges = np.array([[graph[a][b]["weight"] for a in frame.numbers] for b in witnesses])
    return 1.0 + simplex.agreeing(frame.positions, ranges, 2 * sigma) if witnesses else 0.5
