"""What a sensor says in `box-bp`, and what it keeps of its neighbours' words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.boxes import BoxSet, hull

_NO_BOX = np.array([[np.inf], [-np.inf]])


@dataclass(frozen=True, eq=False)
class PartialBeliefs:
    """One broadcast that holds a message for each neighbour.

    The sender gives its partial belief (eq. 3.4) and the receiver applies the range, which both
    know. Row i is for `recipients[i]` and leaves out what that neighbour sent. The last row is
    the whole belief, for anyone else.
    """

    recipients: tuple[int, ...]
    boxes: Floats
    """Shape (rows, boxes, 2, dim)."""
    weights: Floats
    """Shape (rows, boxes). A place without weight holds no box; a row may have none."""
    anchors: tuple[int, ...] = ()
    """The numbers of up to dim + 1 anchors on which the belief rests."""

    def row_for(self, number: int) -> int:
        return self.recipients.index(number) if number in self.recipients else -1

    def row(self, index: int) -> BoxSet:
        return BoxSet(self.boxes[index], self.weights[index]).normalised()


@dataclass(frozen=True, eq=False)
class Evidence:
    """The latest message from each of some neighbours: where it is, and how far away."""

    boxes: Floats
    """Shape (neighbours, boxes, 2, dim)."""
    weights: Floats
    """Shape (neighbours, boxes); each row sums to 1."""
    shortest: Floats
    longest: Floats
    """Shape (neighbours,): the bounds on the distance."""

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def hulls(self) -> Floats:
        """One box round each neighbour's boxes."""
        return hull(np.where(self.weights[..., None, None] > 0, self.boxes, _NO_BOX))


def padded(rows: Sequence[BoxSet], count: int) -> tuple[Floats, Floats]:
    """The boxes and weights of a `PartialBeliefs`, with `count` places in each row."""
    boxes = np.zeros((len(rows), count, *rows[0].boxes.shape[1:]))
    weights = np.zeros((len(rows), count))
    for index, row in enumerate(rows):
        boxes[index, : len(row)], weights[index, : len(row)] = row.boxes, row.weights
    return boxes, weights
