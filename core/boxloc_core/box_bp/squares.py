"""The paper's message as written: one square round each of the sender's boxes (eq. 6.6)."""

from functools import partial

from boxloc_core.arrays import Floats
from boxloc_core.box_bp.algorithms import partial_beliefs, propagate
from boxloc_core.box_bp.messages import Evidence, padded
from boxloc_core.boxes import BoxSet, grow, intersect


def fuse_squares(evidence: Evidence, area: Floats, count: int) -> tuple[Floats, Floats]:
    """Boxes and weights, a row without each neighbour and then the belief, by Algorithms 1 to 3."""
    messages = [
        propagate(BoxSet(boxes, weights), partial(grow, margin=longest))
        for boxes, weights, longest in zip(
            evidence.boxes, evidence.weights, evidence.longest, strict=True
        )
    ]
    rows = partial_beliefs(BoxSet.uniform(area[None]), messages, partial(intersect, area), count)
    return padded(rows, count)
