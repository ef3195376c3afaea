"""A grid of boxes. Work on its cells separates by axis, which makes it cheap."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from boxloc_core.arrays import Floats


@dataclass(frozen=True, eq=False)
class BoxGrid:
    """Every combination of one slab from each axis. Slabs may differ in width and leave gaps."""

    slabs: tuple[Floats, ...]
    """For each axis an array of shape (2, n): lower ends, then upper ends."""

    @classmethod
    def over(cls, box: Floats, cells: int) -> "BoxGrid":
        """Cut a box into at most `cells` equal parts, about as many along each axis."""
        dim = box.shape[-1]
        slabs = []
        for axis, (lo, hi) in enumerate(box.T.tolist()):
            count = int((cells + 0.5) ** (1 / (dim - axis)))
            cells //= count
            edges = lo + (hi - lo) / count * np.arange(count + 1)
            edges[-1] = hi
            slabs.append(np.array([edges[:-1], edges[1:]]))
        return cls(tuple(slabs))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(slab.shape[1] for slab in self.slabs)

    @cached_property
    def boxes(self) -> Floats:
        """The cells, the last axis varying fastest."""
        dim = len(self.slabs)
        cells = np.empty((*self.shape, 2, dim))
        for axis, slab in enumerate(self.slabs):
            cells[..., axis] = slab.T.reshape(-1, *[1] * (dim - 1 - axis), 2)
        return cells.reshape(-1, 2, dim)

    @cached_property
    def volumes(self) -> Floats:
        table: Floats = reduce(np.multiply.outer, [hi - lo for lo, hi in self.slabs])
        return table.ravel()

    def shares(self, boxes: Floats) -> Floats:
        """The share of each box's volume that lies in each cell; shape (cells, boxes)."""
        shares = np.ones(len(boxes))
        for (lo, hi), (box_lo, box_hi) in zip(self.slabs, boxes.T, strict=True):
            overlap = np.minimum(hi[:, None], box_hi) - np.maximum(lo[:, None], box_lo)
            shares = shares[..., None, :] * (np.maximum(overlap, 0.0) / (box_hi - box_lo))
        return shares.reshape(-1, len(boxes))

    def zoomed(self, weights: Floats, slabs_per_axis: int) -> "BoxGrid":
        """Drop the slabs in which no cell has weight, and cut the others up by their weight.

        Each of them stays, however light, so an axis can gain up to `slabs_per_axis` slabs.
        """
        table = weights.reshape(self.shape)
        axes = range(table.ndim)
        slabs = []
        for axis, (lo, hi) in enumerate(self.slabs):
            claim = np.sqrt(table.sum(axis=tuple(other for other in axes if other != axis)))
            pieces = np.ceil(claim * (slabs_per_axis / claim.sum())).astype(np.int64)
            parent = np.arange(len(pieces)).repeat(pieces)
            place = np.arange(len(parent)) - (pieces.cumsum() - pieces)[parent]
            width = (hi - lo)[parent] / pieces[parent]
            start = lo[parent] + place * width
            slabs.append(np.array([start, start + width]))
        return BoxGrid(tuple(slabs))
