"""Parts that hang on so few nodes that they can be mirrored across them.

By Menger's theorem a node lies behind a cut of fewer than k nodes unless k disjoint paths lead from
it to anchors. A node that has them can end such a path as well as an anchor can, so when the nodes
are taken outward from the anchors, nearly every search ends after a step or two.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from boxloc.diagnosis.graph import Neighbours, outward_from, tied_to

STEPS_PER_NODE = 30
SPARE_STEPS = 200_000
"""Long thin strips would take quadratic time, so the searches share a budget."""

_Gate = tuple[int, bool]
"""A node's way in (False) or way out (True). One path fits between the two."""


@dataclass(frozen=True)
class Flap:
    nodes: set[int]
    hinge: set[int]
    """The nodes through which every path from the flap to an anchor leads."""


class TooThinError(Exception):
    """The budget ran out."""


def flaps(anchors: Collection[int], neighbours: Neighbours, paths: int) -> Iterator[Flap]:
    """The parts with fewer than so many disjoint paths to the anchors."""
    firm, loose = tied_to(anchors, neighbours, paths), set[int]()
    search = _Search(neighbours, firm)
    for node in outward_from(anchors, neighbours):
        if node in firm or node in loose:
            continue
        if flap := search.flap_round(node, paths):
            yield Flap(flap.nodes - loose, flap.hinge)
            loose |= flap.nodes
        else:
            firm.add(node)


class _Search:
    """Ford and Fulkerson's augmenting paths, where each node has room for one."""

    def __init__(self, neighbours: Neighbours, firm: set[int]) -> None:
        self._neighbours, self._firm = neighbours, firm
        self._steps_left = SPARE_STEPS + STEPS_PER_NODE * len(neighbours)

    def flap_round(self, start: int, paths: int) -> Flap | None:
        """None if so many disjoint paths lead from `start` to firm nodes."""
        near = self._neighbours[start]
        if len(near) < paths:
            return Flap({start}, set(near))
        before = {node: start for node in near if node in self._firm}
        for _ in range(paths - len(before)):
            reached, end = self._explore(start, before)
            if end is None:
                inside = {node for node, out in reached if out}
                return Flap(inside, {node for node, _ in reached} - inside)
            self._reroute(before, reached, end)
        return None

    def _explore(
        self, start: int, before: dict[int, int]
    ) -> tuple[dict[_Gate, _Gate], _Gate | None]:
        """Seek a firm node that no path ends in. `before` has each used node's predecessor."""
        queue = [(start, True)]
        reached = {queue[0]: queue[0]}
        for gate in queue:
            node, out = gate
            if out:
                onward = [(other, False) for other in self._neighbours[node]]
                onward += [(node, False)] if node in before else []
            else:
                onward = [(before.get(node, node), True)]
            for step in onward:
                if step not in reached:
                    reached[step] = gate
                    if step[0] in self._firm and step[0] not in before:
                        return reached, step
                    queue.append(step)
            self._steps_left -= 1
            if self._steps_left < 0:
                raise TooThinError
        return reached, None

    @staticmethod
    def _reroute(before: dict[int, int], reached: dict[_Gate, _Gate], gate: _Gate) -> None:
        while (previous := reached[gate]) != gate:
            node, out = gate
            if not out and previous[0] == node:
                del before[node]
            elif not out:
                before[node] = previous[0]
            gate = previous
