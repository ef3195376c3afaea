"""The shape of a few nodes that all hear each other: a triangle, or in 3D a tetrahedron."""

import numpy as np

from boxloc_core.arrays import Floats


def from_sides(sides: Floats) -> Floats:
    """The Cholesky factor of the corners' Gram matrix; all zero if the sides fit no shape."""
    squared = sides**2
    gram = (squared[0, 1:, None] + squared[0, 1:] - squared[1:, 1:]) / 2
    corners = np.zeros((len(sides), len(gram)))
    if np.linalg.eigvalsh(gram)[0] > 1e-9 * gram.trace():
        corners[1:] = np.linalg.cholesky(gram)
    return corners


def height(corners: Floats) -> float:
    """The shape's extent in its thinnest direction."""
    return float(np.linalg.svd(corners - corners.mean(axis=0), compute_uv=False)[-1])


def agreeing(corners: Floats, ranges: Floats, tolerance: float) -> int:
    """How many rows of ranges to the corners belong to one place."""
    if not len(ranges):
        return 0
    projections = (ranges[:, :1] ** 2 - ranges[:, 1:] ** 2 + (corners[1:] ** 2).sum(axis=1)) / 2
    places = np.linalg.solve(corners[1:], projections.T).T
    misfit = np.linalg.norm(places[:, None] - corners, axis=2) - ranges
    return int((np.abs(misfit).max(axis=1) < tolerance).sum())
