"""A frame for a network whose anchors cannot give it one.

A few sensors that all hear each other stand in for anchors. The first is the origin, and number k
lies off it only in its first k coordinates, of which the last is positive. Their places come from
their own ranges and are as uncertain as those, so the rest of the network may still correct them.
The real anchors come first among them if they can, and the frame is then moved to hold those as
given. If they cannot, their coordinates are not used at all: a map has one frame, never two.
"""

from collections.abc import Sequence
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
    held: int = 0
    """How many of the first are real anchors, at their given positions."""

    def stand_ins(self, network: Network, sigma: float) -> tuple[Floats, Floats]:
        """What takes the place of the network's `anchors` and `anchor_sigma`."""
        kept = network.is_anchor & bool(self.held)
        anchors = np.where(kept[:, None], network.anchors, np.nan)
        anchor_sigma, others = network.anchor_sigma * kept, list(self.numbers[self.held :])
        anchors[others], anchor_sigma[others] = self.positions[self.held :], sigma
        return anchors, anchor_sigma

    def describe(self, network: Network) -> str:
        first, second, third, *fourth = (network.ids[number] for number in self.numbers)
        start = f"The map is relative, since it takes {network.dim + 1} anchors to fix one:"
        if self.held == 2:
            return (
                f"{start} it holds {first} and {second} as given, but could be mirrored, and "
                "turned round the line through them."
            )
        if self.held:
            return (
                f"{start} it holds {first} as given, but could be mirrored, and turned round it. "
                f"Here {second} lies along +x from it, and {third} on its +y side."
            )
        last = f"{third} has y > 0"
        if fourth:
            last = f"{third} has y > 0 and z = 0, and {fourth[0]} has z > 0"
        unused = " The anchors' given positions are not used." * bool(network.is_anchor.any())
        return (
            f"{start} to within the noise, {first} is the origin, {second} lies on the +x axis "
            f"and {last}.{unused}"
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
    dim = network.dim
    if network.is_anchor.sum() > dim:
        return None
    import networkx as nx  # Slow to import, and most networks have their anchors.

    links, graph = network.links, nx.Graph()
    level = np.sqrt(np.maximum(links.distance**2 - network.rise**2, 0.0))
    graph.add_weighted_edges_from(zip(links.a.tolist(), links.b.tolist(), level, strict=True))
    parts: list[set[int]] = list(nx.connected_components(graph))
    # One anchor short, the user's frame leaves only a mirror image, and the methods report both.
    if any(network.is_anchor[list(part)].sum() == dim for part in parts):
        return None
    part = max(parts, key=len, default=set())
    if anchors := tuple(sorted(number for number in part if network.is_anchor[number])):
        frame = _through_anchors(network, graph, anchors, sigma)
        if frame:
            return frame
    best_linked = sorted(part, key=lambda number: (-graph.degree[number], number))
    starts = [(first,) for first in best_linked[:FIRST_SENSORS_TRIED]]
    return _best_frame(graph, starts, dim, sigma)


def _through_anchors(
    network: Network, graph: "Graph", anchors: tuple[int, ...], sigma: float
) -> RelativeFrame | None:
    """A sturdy frame whose first corners are these one or two anchors, where they were given."""
    given, graph = network.anchors[list(anchors)], graph.copy()
    if len(anchors) == 2:
        graph.add_edge(*anchors, weight=np.linalg.norm(given[1] - given[0]))
    frame = _best_frame(graph, [anchors], network.dim, sigma)
    if not frame or _height(frame) <= LEAST_HEIGHT_SIGMAS * sigma:
        return None
    axes, signs = np.linalg.qr(np.vstack([given[1:] - given[0], np.eye(network.dim)]).T)
    turn = axes * np.copysign(1.0, signs.diagonal())  # Its x axis runs to the second anchor.
    return RelativeFrame(frame.numbers, given[0] + frame.positions @ turn.T, len(anchors))


def _best_frame(
    graph: "Graph", starts: Sequence[tuple[int, ...]], dim: int, sigma: float
) -> RelativeFrame | None:
    frames = [
        RelativeFrame(numbers, _lay_out(graph, numbers))
        for start in starts
        for numbers in _cliques(graph, start, dim + 1)
    ]
    sturdy = [frame for frame in frames if _height(frame) > LEAST_HEIGHT_SIGMAS * sigma]
    sturdy.sort(key=lambda frame: -_height(frame))
    return max(
        sturdy[:SHAPES_TRIED] or (frame for frame in frames if _height(frame) > 0),
        key=lambda frame: _height(frame) * _support(graph, frame, sigma),
        default=None,
    )


def _cliques(graph: "Graph", start: tuple[int, ...], size: int) -> list[tuple[int, ...]]:
    heard = sorted(set.intersection(*(set(graph[number]) for number in start)))
    return [
        (*start, *others)
        for others in islice(combinations(heard, size - len(start)), SHAPES_TRIED)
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
