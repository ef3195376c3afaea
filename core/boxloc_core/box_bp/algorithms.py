"""Algorithms 1 to 3 of the paper, for any pairwise model.

A box stands for a uniform density, so one without volume counts for nothing.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.box_bp.grid import BoxGrid
from boxloc_core.boxes import BoxSet, intersect, volumes

BoxMap = Callable[[Floats], Floats]
"""Takes boxes of shape (n, 2, dim) and gives one box for each."""


def multiply(first: BoxSet, second: BoxSet) -> BoxSet:
    """Algorithm 1: the exact product of two mixtures (eq. 5.13), empty if they do not overlap."""
    pieces = intersect(first.boxes[:, None], second.boxes)
    weights = np.outer(_densities(first), _densities(second)) * volumes(pieces)
    met = weights > 0
    if met.sum() < 2:
        return BoxSet(pieces[met], np.ones(met.sum()))
    boxes, coincident = np.unique(pieces[met], axis=0, return_inverse=True)
    return BoxSet(boxes, np.bincount(coincident.ravel(), weights[met]).astype(float)).normalised()


def reweigh(particles: BoxSet, contractor: BoxMap) -> BoxSet:
    """Algorithm 2: contract each box by an observation, and weigh it by the share that is left."""
    contracted = contractor(particles.boxes)
    return BoxSet(contracted, _densities(particles) * volumes(contracted)).normalised()


def partial_beliefs(
    prior: BoxSet, messages: Sequence[BoxSet], contractor: BoxMap, count: int
) -> list[BoxSet]:
    """Algorithm 3, step 3, for all neighbours: entry i leaves out message i, the last none.

    Running products from both ends make it 3d products for d messages, not d². A factor that would
    leave nothing is passed over.
    """

    def times(first: BoxSet, second: BoxSet) -> BoxSet:
        return cut_back(multiply(first, second) or first, count)

    before = list(accumulate(messages, times, initial=prior))
    after = list(accumulate(reversed(messages[1:]), times))[::-1]
    products = [*map(times, before, after), *before[len(after) :]]
    return [reweigh(product, contractor) or product for product in products]


def propagate(partial_belief: BoxSet, transition: BoxMap) -> BoxSet:
    """Algorithm 3, steps 4 to 6: each box's image under the transition keeps the box's weight.

    Step 4 of the paper also divides the weight by the box's volume. That cancels against the
    integral over the box in eq. 5.15; kept, it would make a message depend on how it is cut up.
    """
    return BoxSet(transition(partial_belief.boxes), partial_belief.weights).normalised()


def cut_back(particles: BoxSet, count: int) -> BoxSet:
    """At most `count` boxes. The paper leaves open how."""
    return particles if len(particles) <= count else regrid(particles, count)


def regrid(particles: BoxSet, count: int) -> BoxSet:
    """The cells of a grid over the hull, at most `count`, with the weight that each holds."""
    grid = BoxGrid.over(particles.hull, count)
    return BoxSet(grid.boxes, grid.shares(particles.boxes) @ particles.weights).normalised()


def _densities(particles: BoxSet) -> Floats:
    sizes = volumes(particles.boxes)
    return particles.weights / np.where(sizes > 0, sizes, np.inf)
