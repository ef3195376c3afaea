"""Chains of ranges from one anchor to the next. None can be shorter than the straight line."""

from dataclasses import dataclass

import numpy as np

from boxloc.network.model import Network
from boxloc_core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Spans:
    """For pairs of neighbouring anchors, the shortest chain between them."""

    anchors: Ints
    """Shape (spans, 2)."""
    straight: Floats
    """The distance between the surveyed positions."""
    chain: Floats
    """The sum of the ranges."""
    middle: Ints
    """Shape (spans, 2): the ends of the link halfway."""
    has_detour: Bools
    """Whether the chain has three links or more."""

    def __len__(self) -> int:
        return len(self.chain)


def anchor_spans(network: Network) -> Spans:
    """One search from all anchors at once; each link between two anchors' cells closes a chain."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    links, count = network.links, len(network)
    reach, before, nearest = np.zeros(count), np.full(count, -1), np.full(count, -1)
    if network.is_anchor.any():
        reach, before, nearest = dijkstra(
            csr_array((links.distance, (links.a, links.b)), shape=(count, count)),
            directed=False,
            indices=np.flatnonzero(network.is_anchor),
            return_predecessors=True,
            min_only=True,
        )
    ends = np.column_stack([links.a, links.b])
    crossing = np.flatnonzero(nearest[links.a] != nearest[links.b])
    length = reach[ends].sum(axis=1) + links.distance
    crossing = crossing[np.argsort(length[crossing], kind="stable")]
    pairs = np.sort(nearest[ends[crossing]], axis=1).astype(np.int64)
    _, shortest = np.unique(pairs[:, 0] * count + pairs[:, 1], return_index=True)
    pairs, middle = pairs[shortest], ends[crossing[shortest]]
    hops = np.where(network.is_anchor, 0, np.where(before == nearest, 1, 2))
    return Spans(
        anchors=pairs,
        straight=np.linalg.norm(np.diff(network.surveyed[pairs], axis=1)[:, 0], axis=1),
        chain=length[crossing[shortest]],
        middle=middle,
        has_detour=hops[middle].sum(axis=1) >= 2,
    )
