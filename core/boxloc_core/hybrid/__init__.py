"""The default method: a box search between neighbours, and then a fit of each region by its leader.

A sensor cannot see that its whole group has folded or drifted, so its first fix is never `located`.

1. Each sensor learns the nearest six anchors (seven in 3D), its landmarks, and the shortest path of
   ranges to each (`landmarks`).
2. A range, or a path to a landmark, is a ring round a point or round a neighbour's boxes. Missing
   it costs a squared number of sigmas, up to a cap. The cap is lower inside the ring, since
   obstructed links read long and paths bend (`evidence`, `rings`).
3. The sensor keeps splitting the cheapest cells of the space that the rings reach. It broadcasts
   those near the best as at most 9 boxes, its cover (`search`). It holds at most 384 cells (2,048
   in 3D), halved at most 12 times.
4. Once one small place is left, it takes that as its fix, and refines it for four rounds in block
   Jacobi steps (`search_schedule`, `gaussian`, `order`).

The coordinator cuts the network into overlapping regions, from the links and the anchors alone
(`regions`). A region holds all that its own sensors hear, and at least six well-spread anchors
(eight in 3D) where the network has them. The coordinator also plans each region's first spanning
tree, to the sensor nearest its middle. Fixes and ranges go up the tree, the leader fits them
(`fitting`), and its verdicts come down (`tree`).

If a parent dies, a node restarts or a partition heals, the sensors start a new epoch: they build
another tree themselves, with another leader if need be. Each side of a partition gets its own. A
sensor that had a fix still reports its links to dead neighbours, and a `located` verdict is not
undone by a later one that saw fewer links.

Where there are several regions, or one with over 20,000 links, no leader sees every link. The
sensors then take eight more Gaussian steps together, keep the leader's ellipse, and judge the links
that it never saw (`smoothing`).

On a radio that loses frames, landmarks, covers and fixes are sent once, since they only give the
leader a start. What goes along a tree is sent until it arrives, so the leader fits the same ranges
as without loss. For smoothing, a sensor repeats its verdict as often as the loss calls for.
"""

from boxloc_core.hybrid.method import Hybrid, HybridOptions

__all__ = ["Hybrid", "HybridOptions"]
