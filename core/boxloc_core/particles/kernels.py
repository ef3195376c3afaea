"""Kernel densities, where the particle methods spend their time.

Every table of points against centres is one matrix product in single precision, and tables are
made a few at a time so that they stay in the processor's cache.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boxloc_core.arrays import Floats
from boxloc_core.particles.sampling import resample, spread

Table = NDArray[np.float32]

TABLE_ENTRIES = 1 << 17
LARGEST_EXPONENT = 40.0
"""Gaussian tails are cut off here, since subnormal numbers are a hundred times slower."""


def squared_distances(points: Floats, centres: Floats) -> Table:
    """Shapes (..., k, dim) and (..., n, dim) give (..., k, n)."""
    left, right = _factors(points, centres)
    table: Table = left @ right
    np.abs(table, out=table)
    return table


def bell(squares: Table) -> Table:
    """exp(-squares / 2), in place."""
    squares *= np.float32(-0.5)
    return np.exp(np.clip(squares, -LARGEST_EXPONENT, 0, out=squares), out=squares)


def kernel_sums(
    points: Floats, centres: Floats, weights: Floats, kernel: Callable[[Table, slice], Table]
) -> Floats:
    """For each of several sets of centres, the weighted sum of a kernel at every point.

    `points` is (k, dim) or (sets, k, dim), `centres` (sets, n, dim), `weights` (sets, n) and the
    result (sets, k). `kernel` gets squared distances, which it may overwrite, and whose they are.
    """
    sets, count = weights.shape
    left, right = _factors(points, centres)
    columns = weights.astype(np.float32)[..., None]
    sums = np.empty((sets, points.shape[-2]))
    step = max(1, TABLE_ENTRIES // (count * points.shape[-2]))
    for start in range(0, sets, step):
        part = slice(start, start + step)
        sums[part] = (kernel(left[part] @ right[part], part) @ columns[part])[..., 0]
    return sums


def rule_of_thumb(points: Floats) -> Floats:
    """Silverman's kernel width; eq. 12 of Savic and Zazo (2009), in any dimension."""
    count, dim = points.shape[-2:]
    return np.asarray(spread(points) * count ** (-1 / (dim + 4)))


@dataclass(frozen=True, eq=False)
class Mixtures:
    """Several mixtures of round Gaussians, with equally many components each."""

    centres: Floats
    """Shape (sets, n, dim)."""
    weights: Floats
    """Shape (sets, n); each row sums to one."""
    widths: Floats
    """Shape (sets,): the standard deviation of the kernels."""

    @classmethod
    def around(cls, points: Floats, width: float) -> "Mixtures":
        """One mixture, with equal weights."""
        return cls(points[None], np.full((1, len(points)), 1 / len(points)), np.array([width]))

    @classmethod
    def joined(cls, parts: Sequence["Mixtures"]) -> "Mixtures":
        return cls(
            np.concatenate([part.centres for part in parts]),
            np.concatenate([part.weights for part in parts]),
            np.concatenate([part.widths for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.widths)

    def density(self, points: Floats) -> Floats:
        """Each mixture at each point; shape (sets, k), and never zero."""
        scale = 1 / self.widths[:, None, None]
        sums = kernel_sums(
            points * scale, self.centres * scale, self.weights, lambda squares, _: bell(squares)
        )
        volumes = (math.sqrt(2 * math.pi) * self.widths) ** points.shape[-1]
        return np.asarray(sums / volumes[:, None])

    def draw(self, shares: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Points from the sum of the mixtures, weighted by `shares`."""
        picks = resample((shares[:, None] * self.weights).ravel(), count, rng)
        sets, components = np.divmod(picks, self.weights.shape[1])
        noise = rng.standard_normal((count, self.centres.shape[-1]))
        return np.asarray(self.centres[sets, components] + noise * self.widths[sets, None])


def _factors(points: Floats, centres: Floats) -> tuple[Table, Table]:
    """Matrices whose product is |p|² - 2 p·c + |c|², about a centre so that little cancels."""
    origin = centres[..., :1, :]
    near, far = points - origin, centres - origin
    left = np.ones((*near.shape[:-1], near.shape[-1] + 2), dtype=np.float32)
    left[..., 2:], left[..., 0] = near, np.einsum("...d,...d->...", near, near)
    right = np.ones((*far.shape[:-2], far.shape[-1] + 2, far.shape[-2]), dtype=np.float32)
    right[..., 2:, :] = -2 * far.swapaxes(-1, -2)
    right[..., 1, :] = np.einsum("...d,...d->...", far, far)
    return left, right
