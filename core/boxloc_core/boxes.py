"""Boxes in any dimension, many at a time, and weighted sets of them.

Boxes are an array of shape (..., 2, dim), lower corners first, and the leading axes broadcast.
Arithmetic here rounds to nearest; `boxloc_core.intervals` has the kind that rounds outward.
"""

from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.intervals.rounding import enclose_sum


def from_corners(lo: Floats, hi: Floats) -> Floats:
    return np.concatenate([lo[..., None, :], hi[..., None, :]], axis=-2)


def centres(boxes: Floats) -> Floats:
    return (boxes[..., 0, :] + boxes[..., 1, :]) / 2


def widths(boxes: Floats) -> Floats:
    return boxes[..., 1, :] - boxes[..., 0, :]


def volumes(boxes: Floats) -> Floats:
    """Zero for an empty box."""
    return np.asarray(np.maximum(widths(boxes), 0.0).prod(axis=-1))


def is_empty(boxes: Floats) -> Bools:
    return np.asarray((boxes[..., 0, :] > boxes[..., 1, :]).any(axis=-1))


def contains(boxes: Floats, point: Floats) -> Bools:
    return np.asarray(((boxes[..., 0, :] <= point) & (point <= boxes[..., 1, :])).all(axis=-1))


def intersect(a: Floats, b: Floats) -> Floats:
    """Where two boxes do not meet, the result `is_empty`."""
    return from_corners(
        np.maximum(a[..., 0, :], b[..., 0, :]), np.minimum(a[..., 1, :], b[..., 1, :])
    )


def hull(boxes: Floats) -> Floats:
    """The smallest box round a list of boxes: (..., n, 2, dim) gives (..., 2, dim)."""
    return from_corners(boxes[..., 0, :].min(axis=-2), boxes[..., 1, :].max(axis=-2))


def grow(boxes: Floats, margin: Floats | float) -> Floats:
    """Move every face outward by `margin`, which broadcasts against a corner."""
    return from_corners(boxes[..., 0, :] - margin, boxes[..., 1, :] + margin)


def shift_outward(boxes: Floats, by: Floats) -> Floats:
    """Move the boxes, rounding outward so that no point of them is lost."""
    below, above = enclose_sum(boxes, by)
    return from_corners(below[..., 0, :], above[..., 1, :])


def bisect(boxes: Floats) -> Floats:
    """Halve each of n boxes across its longest side; box i becomes boxes 2i and 2i + 1."""
    each = np.arange(len(boxes))
    axis = widths(boxes).argmax(axis=1)
    middle = centres(boxes)[each, axis]
    halves = np.repeat(boxes, 2, axis=0)
    halves[2 * each, 1, axis] = halves[2 * each + 1, 0, axis] = middle
    return halves


def squared_distance_bounds(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest squared distance from a point of `a` to a point of `b`."""
    nearest = farthest = np.zeros(())
    for axis in range(a.shape[-1]):  # numpy is slow along a last axis this short
        ahead = a[..., 0, axis] - b[..., 1, axis]
        behind = b[..., 0, axis] - a[..., 1, axis]
        nearest = nearest + np.maximum(np.maximum(ahead, behind), 0.0) ** 2
        farthest = farthest + np.minimum(ahead, behind) ** 2
    return nearest, farthest


def merge(boxes: Floats, count: int) -> Floats:
    """At most `count` boxes that cover the given ones, keeping distant groups apart."""
    if len(boxes) <= count:
        return boxes
    return BoxSet(boxes, np.ones(len(boxes))).merged(count).boxes


def merge_each(boxes: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """Merge n boxes once for each row of `weights`, leaving out those that weigh nothing there.

    Returns boxes (rows, count, 2, dim) and weights (rows, count). A place that is not needed has
    no weight and an empty box.
    """
    rows, dim = len(weights), boxes.shape[-1]
    present = weights > 0
    row, member = np.nonzero(present)
    group = row * count + _nearest_seed(centres(boxes), weights, count)[present]
    merged = np.empty((2, dim, rows * count))
    merged[0], merged[1] = np.inf, -np.inf
    for axis in range(dim):
        np.minimum.at(merged[0, axis], group, boxes[:, 0, axis][member])
        np.maximum.at(merged[1, axis], group, boxes[:, 1, axis][member])
    totals = np.bincount(group, weights[present], minlength=rows * count).astype(np.float64)
    return merged.transpose(2, 0, 1).reshape(rows, count, 2, dim), totals.reshape(rows, count)


def _nearest_seed(points: Floats, weights: Floats, count: int) -> Ints:
    """Cluster by farthest-point seeding (Gonzalez 1985), from each row's heaviest point."""
    points = points - points[0]
    norms = (points**2).sum(axis=1, keepdims=True)
    ones = np.ones_like(norms)
    # |p - q|² = |p|² - 2 p·q + |q|², so each seed's distances cost one matrix product.
    as_seed = np.concatenate([norms, -2 * points, ones], axis=1)
    as_member = np.concatenate([ones, points, norms], axis=1).T.copy()
    gap = np.where(weights > 0, np.inf, -np.inf)
    labels = np.zeros(weights.shape, dtype=np.int64)
    seeds = weights.argmax(axis=1)
    for label in range(count):
        to_seed = as_seed[seeds] @ as_member
        np.putmask(labels, to_seed < gap, label)
        np.minimum(gap, to_seed, out=gap)
        seeds = gap.argmax(axis=1)
    return labels


def touching_groups(boxes: Floats, gap: float = 0.0) -> Ints:
    """Label a few boxes from 0, so that those joined by steps of at most `gap` share a label."""
    joined = squared_distance_bounds(boxes[:, None], boxes)[0] <= gap**2
    for _ in range(len(boxes).bit_length()):
        joined = joined @ joined
        if joined[0].all():
            return np.zeros(len(boxes), dtype=np.int64)
    return np.unique(joined.argmax(axis=1), return_inverse=True)[1].astype(np.int64)


@dataclass(frozen=True, eq=False)
class BoxSet:
    """A mixture of uniform densities, one on each box."""

    boxes: Floats
    """Shape (n, 2, dim), lower corners first."""
    weights: Floats
    """Shape (n,): each box's probability, up to a common factor."""

    @classmethod
    def uniform(cls, boxes: Floats) -> "BoxSet":
        """The same density in every box; boxes without volume share the weight equally."""
        sizes = volumes(boxes)
        return cls(boxes, sizes if sizes.any() else np.ones(len(boxes))).normalised()

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, which: Bools | Ints | slice) -> "BoxSet":
        return BoxSet(self.boxes[which], self.weights[which])

    def normalised(self) -> "BoxSet":
        """Without weightless boxes, and with weights that sum to 1 unless no box is left."""
        kept = self[self.weights > 0]
        return BoxSet(kept.boxes, kept.weights / kept.weights.sum())

    def merged(self, count: int) -> "BoxSet":
        """Cut back to at most `count` boxes that cover the same ground and keep its weight."""
        if len(self) <= count:
            return self
        boxes, weights = merge_each(self.boxes, self.weights[None], count)
        return BoxSet(boxes[0], weights[0])[weights[0] > 0]

    @property
    def hull(self) -> Floats:
        return hull(self.boxes)

    @property
    def mean(self) -> Floats:
        return np.asarray(self.weights @ centres(self.boxes) / self.weights.sum())

    @property
    def covariance(self) -> Floats:
        """The spread between the boxes plus that within them, width² / 12."""
        shares = self.weights / self.weights.sum()
        offsets = centres(self.boxes) - self.mean
        within = np.diag(shares @ widths(self.boxes) ** 2 / 12)
        return np.asarray((offsets.T * shares) @ offsets + within)
