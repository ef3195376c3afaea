"""Walks on a graph of links, with numpy alone."""

import numpy as np

from boxloc_core.arrays import Bools, Ints


class Graph:
    def __init__(self, count: int, a: Ints, b: Ints) -> None:
        """`count` nodes, and a link between each a and its b."""
        self.a, self.b = a, b
        ends = np.concatenate([a, b])
        order = np.argsort(ends, kind="stable")
        self.degree = np.bincount(ends, minlength=count)
        self._first = np.cumsum(self.degree) - self.degree
        self._other, self._link = np.concatenate([b, a])[order], order % max(len(a), 1)

    def __len__(self) -> int:
        return len(self.degree)

    def around(self, nodes: Ints) -> Ints:
        """The neighbours of any of these nodes, once each."""
        degree = self.degree[nodes]
        starts = np.repeat(self._first[nodes] - np.cumsum(degree) + degree, degree)
        return np.unique(self._other[starts + np.arange(len(starts))])

    def neighbours(self, node: int) -> Ints:
        first = self._first[node]
        return np.sort(self._other[first : first + self.degree[node]])

    def hops(self, sources: Ints | int) -> Ints:
        """From the nearest source to each node; -1 where no path leads."""
        hops, front, level = np.full(len(self), -1), np.atleast_1d(sources), 0
        while len(front):
            hops[front] = level
            front = self.around(front)
            front, level = front[hops[front] < 0], level + 1
        return hops

    def levels(self) -> Ints:
        """Hops from a node at the rim (Cuthill and McKee 1969), so no link spans two levels."""
        levels = np.full(len(self), -1)
        while len(left := np.flatnonzero(levels < 0)):
            hops = self.hops(int(self.hops(int(left[0])).argmax()))
            levels = np.where(hops < 0, levels, hops + levels.max() + 1)
        return levels

    def components(self, nodes: Bools) -> list[Ints]:
        """The connected parts of the graph among `nodes`."""
        inside = nodes[self.a] & nodes[self.b]
        a, b, label = self.a[inside], self.b[inside], np.arange(len(self))
        while (label[a] != label[b]).any():
            np.minimum.at(label, np.maximum(label[a], label[b]), np.minimum(label[a], label[b]))
            while (label != label[label]).any():
                label = label[label]
        return [np.flatnonzero(label == root) for root in np.unique(label[nodes])]

    def among(self, nodes: Ints) -> "Graph":
        """The graph of these nodes alone, numbered by their place in `nodes`."""
        place = np.full(len(self), -1)
        place[nodes] = np.arange(len(nodes))
        a, b = place[self.a], place[self.b]
        inside = (a >= 0) & (b >= 0)
        return Graph(len(nodes), a[inside], b[inside])

    def padded(self, most: int) -> tuple[Ints, Ints, Bools]:
        """A row a node: up to `most` neighbours, the links to them, and which entries are used."""
        width = min(int(self.degree.max()), most)
        stride = np.maximum(self.degree / width, 1.0)[:, None]
        used = np.arange(width) < self.degree[:, None]
        at = (self._first[:, None] + (np.arange(width) * stride).astype(np.int64)) * used
        return self._other[at], self._link[at], used
