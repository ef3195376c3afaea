"""Which nodes the links hold rigidly in the plane: the pebble game of Jacobs and Hendrickson.

Rigid means that nothing can move continuously; a rigid part may still be mirrored. The answer holds
for nodes in general position. No such count is known for three dimensions, where a part that is
flexible here is flexible too, but a part that is rigid here need not be.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable

Edge = tuple[int, int]

PEBBLES = 2
"""A node's degrees of freedom."""
RIGID_MOTIONS = 3
"""Two shifts and a turn, which no link can take away."""


def is_rigid(count: int, edges: Iterable[Edge]) -> bool:
    """Whether the edges hold all of `count` nodes together."""
    return count < 2 or _PebbleGame(edges).independent == PEBBLES * count - RIGID_MOTIONS


def rigid_components(edges: Iterable[Edge]) -> list[set[int]]:
    """The largest rigid sets of nodes, biggest first. Two of them share at most one node."""
    game = _PebbleGame(edges)
    components: list[set[int]] = []
    memberships: dict[int, set[int]] = defaultdict(set)
    for a, neighbours in game.neighbours.items():
        for b in neighbours:
            if memberships[a].isdisjoint(memberships[b]):
                components.append(game.component(a, b))
                for node in components[-1]:
                    memberships[node].add(len(components))
    return sorted(components, key=len, reverse=True)


def held_by(anchors: Collection[int], edges: Iterable[Edge]) -> set[int]:
    """The nodes that cannot move while the anchors stand still, the anchors among them."""
    if len(anchors) < 2:
        return set(anchors)
    first, second, *others = anchors
    braces = [(first, second), *((end, other) for other in others for end in (first, second))]
    return _PebbleGame([*braces, *edges]).component(first, second)


class _PebbleGame:
    """Each node has two pebbles; an independent edge is covered by one from either of its ends."""

    def __init__(self, edges: Iterable[Edge]) -> None:
        self.neighbours: dict[int, list[int]] = defaultdict(list)
        self.independent = 0
        self._covered: dict[int, list[int]] = defaultdict(list)
        """For each node, the far ends of the edges on which its pebbles lie."""
        for a, b in edges:
            self.neighbours[a].append(b)
            self.neighbours[b].append(a)
        for a, b in self._breadth_first():
            self._insert(a, b)

    def component(self, a: int, b: int) -> set[int]:
        """The nodes that cannot move while the edge from `a` to `b` is held."""
        self._gather(a, b)
        rigid, frontier = {a, b}, [a, b]
        while frontier:
            for node in self.neighbours[frontier.pop()]:
                if node not in rigid:
                    free, reached = self._search([node], rigid)
                    if free is None:
                        rigid.update(reached)
                        frontier.extend(reached)
        return rigid

    def _breadth_first(self) -> list[Edge]:
        """The edges in an order that grows one rigid body, which keeps the searches short."""
        rank: dict[int, int] = {}
        for root in self.neighbours:
            queue = [root]
            for node in queue:
                if node not in rank:
                    rank[node] = len(rank)
                    queue.extend(self.neighbours[node])
        return [(a, b) for a in rank for b in self.neighbours[a] if rank[b] < rank[a]]

    def _insert(self, a: int, b: int) -> None:
        body = self._gather(a, b)
        if body is None:
            self._covered[a].append(b)
            self.independent += 1
            return
        # The edge is redundant. Bracing the body directly on its ends changes no answer, and
        # shortens later searches as path compression does in a union-find.
        self._covered[a], self._covered[b] = [b], []
        for node in body:
            self._covered[node] = [a, b]

    def _gather(self, a: int, b: int) -> Collection[int] | None:
        """Free all four pebbles of `a` and `b`, or return the other nodes of their rigid body."""
        while self._covered[a] or self._covered[b]:
            starts = {far: end for end in (a, b) for far in self._covered[end]}
            node, reached = self._search(starts, {a, b})
            if node is None:
                return reached
            while node not in (a, b):
                before = reached[node] if reached[node] != node else starts[node]
                self._covered[before].remove(node)
                self._covered[node].append(before)
                node = before
        return None

    def _search(self, starts: Iterable[int], held: set[int]) -> tuple[int | None, dict[int, int]]:
        """The nearest node with a free pebble, and from where each node on the way was reached."""
        reached = {start: start for start in starts if start not in held}
        queue = list(reached)
        for node in queue:
            if len(self._covered[node]) < PEBBLES:
                return node, reached
            for far in self._covered[node]:
                if far not in reached and far not in held:
                    reached[far] = node
                    queue.append(far)
        return None, reached
