"""Anchors in a line, or in 3D in a plane, leave every position a twin on the other side."""

from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Mirror:
    point: Floats
    normal: Floats
    """Of unit length. All sensors that know the same anchors pick the same one of the two."""

    def height(self, position: Floats) -> float:
        return float((position - self.point) @ self.normal)

    def twin(self, position: Floats) -> Floats:
        return position - 2 * self.height(position) * self.normal


def span(points: Floats, tolerance: float) -> tuple[int, Mirror]:
    """In how many directions the points stand apart, and the plane that fits them best."""
    centre = points.mean(axis=0)
    squares, axes = np.linalg.eigh((points - centre).T @ (points - centre))
    normal = axes[:, 0] * np.sign(axes[np.abs(axes[:, 0]).argmax(), 0])
    return int(np.count_nonzero(squares > tolerance**2)), Mirror(centre, normal)
