"""Normal equations of a network, as a block tridiagonal matrix.

With the nodes sorted by their hops from the rim, a link joins only the same or the next level. So
the work grows with the network's width, and not with the cube of its size.
"""

from itertools import pairwise

import numpy as np

from boxloc_core.arrays import Floats, Ints

LEAST_BLOCK = 32
"""Unknowns. Below this, a call to numpy costs more than its arithmetic."""


class Layout:
    """Where each node's and each link's entries lie. A panel is a block, and the one beside it."""

    def __init__(self, levels: Ints, a: Ints, b: Ints, width: int) -> None:
        self.width, self.order = width, np.argsort(levels, kind="stable")
        self.rank = np.argsort(self.order)
        edges = [0]
        for end in (np.cumsum(np.bincount(levels)) * width).tolist():
            if end - edges[-1] >= LEAST_BLOCK or end == len(levels) * width:
                edges.append(end)
        self.blocks = [slice(start, end) for start, end in pairwise(edges)]
        self._starts, sizes = np.array(edges[:-1]), np.diff(edges)
        self._columns = sizes + np.append(sizes[1:], 0)
        self._offsets = np.append(0, np.cumsum(sizes * self._columns))
        self.size = int(self._offsets[-1])
        nodes = np.arange(len(levels))
        self.own, self.ab, self.ba = self._at(nodes, nodes), self._at(a, b), self._at(b, a)
        self.effort = 350 + len(a) * width**2 / 4 + float((50 + sizes**3.0 / 3000).sum())

    def panels(self, entries: Floats) -> list[Floats]:
        return [
            entries[start:end].reshape(-1, columns)
            for (start, end), columns in zip(pairwise(self._offsets), self._columns, strict=True)
        ]

    def _at(self, row_nodes: Ints, column_nodes: Ints) -> Ints:
        """An entry below the panels shares the place of its mirror image."""
        within = np.arange(self.width)
        row = self.rank[row_nodes, None, None] * self.width + within[:, None]
        column = self.rank[column_nodes, None, None] * self.width + within
        below = column < self._starts[np.searchsorted(self._starts, row, "right") - 1]
        row, column = np.where(below, column, row), np.where(below, row, column)
        block = np.searchsorted(self._starts, row, "right") - 1
        start = self._starts[block]
        return np.asarray(
            self._offsets[block] + (row - start) * self._columns[block] + column - start
        )


class Banded:
    """A factorised matrix, from its block for each node and its block for each link's a and b."""

    def __init__(self, layout: Layout, own: Floats, across: Floats) -> None:
        self._layout = layout
        entries = np.zeros(layout.size)
        entries[layout.own], entries[layout.ab] = own, across
        entries[layout.ba] = across.transpose(0, 2, 1)
        self._inverses: list[Floats] = []
        self._gains: list[Floats] = []
        passed_on: Floats | float = 0.0
        for panel in layout.panels(entries):
            beside = panel[:, len(panel) :]
            self._inverses.append(
                np.asarray(np.linalg.inv(panel[:, : len(panel)] - passed_on), np.float64)
            )
            self._gains.append(self._inverses[-1] @ beside)
            passed_on = beside.T @ self._gains[-1]

    def solve(self, forces: Floats) -> Floats:
        """For right-hand sides of shape (nodes, width, k)."""
        layout = self._layout
        flat = forces[layout.order].reshape(len(forces) * layout.width, forces.shape[2])
        parts = [flat[block] for block in layout.blocks]
        for (earlier, later), gain in zip(pairwise(parts), self._gains, strict=False):
            later -= gain.T @ earlier
        later = flat[:0]
        for part, inverse, gain in zip(
            parts[::-1], self._inverses[::-1], self._gains[::-1], strict=True
        ):
            part[:] = inverse @ part - gain @ later
            later = part
        return flat.reshape(forces.shape)[layout.rank]

    def inverse(self) -> tuple[Floats, Floats]:
        """The inverse's blocks for each node and each link (Takahashi et al. 1973)."""
        entries, later = np.empty(self._layout.size), np.zeros((0, 0))
        panels = self._layout.panels(entries)
        for panel, inverse, gain in zip(
            panels[::-1], self._inverses[::-1], self._gains[::-1], strict=True
        ):
            panel[:, len(panel) :] = beside = -gain @ later
            panel[:, : len(panel)] = later = inverse - beside @ gain.T
        return entries[self._layout.own], entries[self._layout.ab]

    def log_determinant(self) -> float:
        return -sum(float(np.linalg.slogdet(inverse)[1]) for inverse in self._inverses)
