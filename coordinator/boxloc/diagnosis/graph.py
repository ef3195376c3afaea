"""The links as a graph."""

from collections.abc import Collection, Sequence

import numpy as np

from boxloc.network.model import Network
from boxloc_core.arrays import Bools, Ints

Neighbours = Sequence[Sequence[int]]


def neighbours_among(network: Network, among: Bools) -> list[list[int]]:
    """Each node's neighbours, nearest first, by the links that have both ends `among` these."""
    links = network.links
    kept = np.flatnonzero(among[links.a] & among[links.b])
    owner, other = np.r_[links.a[kept], links.b[kept]], np.r_[links.b[kept], links.a[kept]]
    flat = other[np.lexsort((np.tile(links.distance[kept], 2), owner))].tolist()
    ends = np.cumsum(np.bincount(owner, minlength=len(network))).tolist()
    return [flat[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def components(network: Network, among: Bools) -> list[list[int]]:
    """The connected parts that these nodes form, largest first."""
    return parts_of(network.links.a, network.links.b, among)


def parts_of(a: Ints, b: Ints, among: Bools) -> list[list[int]]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    kept, count = among[a] & among[b], len(among)
    graph = coo_array((np.ones(kept.sum()), (a[kept], b[kept])), shape=(count, count))
    labels = connected_components(graph, directed=False)[1].tolist()
    parts: dict[int, list[int]] = {}
    for node in np.flatnonzero(among).tolist():
        parts.setdefault(labels[node], []).append(node)
    return sorted(parts.values(), key=len, reverse=True)


def outward_from(start: Collection[int], neighbours: Neighbours) -> list[int]:
    """The nodes that can be reached, in breadth-first order."""
    order, seen = list(start), set(start)
    for node in order:
        fresh = [other for other in neighbours[node] if other not in seen]
        seen.update(fresh)
        order += fresh
    return order


def clique(nodes: Collection[int], neighbours: Neighbours, size: int) -> set[int]:
    """So many well-linked nodes that all hear each other; fewer if a greedy search finds none."""
    chosen, candidates = set[int](), set(nodes)
    while candidates and len(chosen) < size:
        best = max(sorted(candidates), key=lambda node: len(neighbours[node]))
        chosen.add(best)
        candidates.intersection_update(neighbours[best])
    return chosen


def tied_to(base: Collection[int], neighbours: Neighbours, links: int) -> set[int]:
    """Nodes that plainly hang on `base` by so many links each; a quick start for a search."""
    tied = _spread(base, neighbours, links)
    # Where anchors are far apart nothing spreads from them, but a body can spread to them.
    seed = clique(set(range(len(neighbours))) - tied, neighbours, links)
    body = _spread(seed, neighbours, links)
    return _spread(tied | body, neighbours, links) if len(body & tied) >= links else tied


def _spread(start: Collection[int], neighbours: Neighbours, links_needed: int) -> set[int]:
    """Grow a set by every node that has so many links into it."""
    order, inside, tally = list(start), set(start), [0] * len(neighbours)
    for node in order:
        for other in neighbours[node]:
            tally[other] += 1
            if tally[other] == links_needed and other not in inside:
                inside.add(other)
                order.append(other)
    return inside
