"""Sparse normal equations, in which paths form a band and the few lasting unknowns a border.

LAPACK's banded Cholesky solves the band, and the border is eliminated last. Time and memory grow
linearly with the length of the log.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from boxloc_core.arrays import Floats, Ints

SPARE = 8
"""Columns by which a block is wider than the band, so that it holds all pairs of two knots."""
ROUNDING = 1e-12
"""Of the diagonal: it keeps the matrix regular where the data leave an unknown free."""


class NormalEquations:
    def __init__(self, information: sparse.csr_array, banded: int) -> None:
        """The first `banded` unknowns form the band."""
        self.banded, size = banded, information.shape[0]
        rows = np.repeat(np.arange(size), np.diff(information.indptr))
        lower = (rows >= information.indices) & (rows < banded)
        columns = information.indices[lower]
        below = rows[lower] - columns
        band = np.zeros((int(below.max(initial=0)) + 1, banded), order="F")
        band[below, columns] = information.data[lower]
        band[0] *= 1 + ROUNDING
        self._factor = (
            linalg.cholesky_banded(band, True, True, check_finite=False) if banded else band
        )
        border = information[banded:].toarray()
        self._halfway = self._triangular(border[:, :banded].T, "N")
        corner = border[:, banded:] * (1 + ROUNDING * np.eye(size - banded))
        self._border_information = corner - self._halfway.T @ self._halfway

    @cached_property
    def follows(self) -> Floats:
        """Less how each unknown of the band follows each of the border."""
        return self._triangular(self._halfway, "T")

    def solve_band(self, forces: Floats) -> Floats:
        """With the border held."""
        return self._triangular(self._triangular(forces, "N"), "T")

    def solve(self, forces: Floats) -> Floats:
        halfway = self._triangular(forces[: self.banded], "N")
        last = self.border_covariance @ (forces[self.banded :] - self._halfway.T @ halfway)
        return np.concatenate([self._triangular(halfway - self._halfway @ last, "T"), last])

    @cached_property
    def border_covariance(self) -> Floats:
        return np.linalg.inv(self._border_information).astype(np.float64)

    def band_covariance(self, rows: Ints, columns: Ints) -> Floats:
        """With the border held, of pairs that some factor joins; zero for those not in the band."""
        inverse = self._inverse
        size, first, last = inverse.shape[1], np.minimum(rows, columns), np.maximum(rows, columns)
        inside = last < self.banded
        # A row of blocks holds the one on the diagonal, and the one to its right.
        places = first * (2 * size) + last - first // size * size
        return np.asarray(inverse.take(places * inside) * inside)

    def _triangular(self, forces: Floats, transposed: str) -> Floats:
        if not forces.size:
            return forces
        solved, _ = linalg.lapack.dtbtrs(self._factor, forces, "L", transposed)
        return np.asarray(solved)

    @cached_property
    def _inverse(self) -> Floats:
        """The part of the inverse that lies within the band (Takahashi, Fagan and Chen 1973)."""
        width, size = len(self._factor), len(self._factor) + SPARE
        count = self.banded // size + 1
        skewed = np.zeros((count * size, 2 * size + 1))
        skewed[:, 0] = 1.0
        skewed[: self.banded, :width] = self._factor.T
        blocks = skewed.reshape(count, -1)[:, : 2 * size * size].reshape(count, size, 2 * size)
        inverse, later = np.empty(blocks.shape), np.zeros((size, size))
        for index in range(count - 1, -1, -1):
            root = linalg.lapack.dtrtri(blocks[index, :, :size])[0]
            gain = root @ blocks[index, :, size:]
            across = inverse[index, :, size:] = -gain @ later
            later = inverse[index, :, :size] = root @ root.T - across @ gain.T
        return inverse
