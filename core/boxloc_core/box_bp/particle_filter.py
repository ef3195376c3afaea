"""The box particle filter (section 5.2)."""

from functools import partial

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.box_bp.algorithms import propagate, regrid, reweigh
from boxloc_core.boxes import BoxSet, volumes, widths
from boxloc_core.intervals.functions import Box, Function, contract_boxes, map_boxes, solid_box


class BoxParticleFilter:
    """Follows a changing state with `boxes` weighted boxes, which start by tiling `prior`.

    Functions take one argument for each coordinate of the state, as in `boxloc.contract`.
    """

    def __init__(self, prior: Box, boxes: int = 32, seed: int = 0) -> None:
        if boxes < 1:
            raise ValueError(f"boxes must be at least 1, not {boxes}")
        self._count, self._rng = boxes, np.random.default_rng(seed)
        self._weighed = False
        self.belief = regrid(BoxSet.uniform(solid_box(prior)[None]), boxes)

    def predict(self, transition: Function) -> None:
        """The time update. The boxes are first resampled, if a measurement has weighed them."""
        belief = self._resampled() if self._weighed else self.belief
        moved = propagate(belief, partial(map_boxes, transition))
        if moved.boxes.shape != belief.boxes.shape or not (
            np.isfinite(moved.boxes).all() and volumes(moved.boxes).all()
        ):
            raise ValueError(
                "the transition must give a bounded interval with a width on each axis"
            )
        self.belief, self._weighed = moved, False

    def update(self, observation: Function, measured: Box) -> bool:
        """The measurement update. If no box fits, return False and leave the belief as it is."""
        weighed = reweigh(self.belief, partial(contract_boxes, observation, measured))
        if weighed:
            self.belief, self._weighed = weighed, True
        return bool(weighed)

    def _resampled(self) -> BoxSet:
        draws = self._rng.multinomial(self._count, self.belief.weights)
        return BoxSet(subdivide(self.belief.boxes, draws), np.full(self._count, 1 / self._count))


def subdivide(boxes: Floats, parts: Ints) -> Floats:
    """Cut box i into `parts[i]` boxes of equal volume, always across the longest side."""
    boxes, parts = boxes[parts > 0], parts[parts > 0]
    while (parts > 1).any():
        each, axis, lower = np.arange(len(boxes)), widths(boxes).argmax(axis=1), parts // 2
        below, above = boxes.copy(), boxes.copy()
        cut = boxes[each, 0, axis] + widths(boxes)[each, axis] * lower / parts
        below[each, 1, axis] = above[each, 0, axis] = cut
        boxes, parts = np.concatenate([below, above]), np.concatenate([lower, parts - lower])
        boxes, parts = boxes[parts > 0], parts[parts > 0]
    return boxes
