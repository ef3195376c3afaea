"""Weights, resampling and directions."""

import math

import numpy as np

from boxloc_core.arrays import Floats, Ints

GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def normalised(weights: Floats) -> Floats:
    """Scaled to sum to one along the last axis."""
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def from_logs(log_weights: Floats) -> Floats:
    """Normalised weights, without underflow."""
    return normalised(np.exp(log_weights - log_weights.max()))


def resample(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Systematic resampling. The indices are shuffled, so the first few are a fair sample too."""
    edges = np.cumsum(weights)
    ticks = (np.arange(count) + rng.random()) * (edges[-1] / count)
    return rng.permutation(np.searchsorted(edges[:-1], ticks, side="right"))


def spread(points: Floats) -> Floats:
    """The standard deviation along a typical axis, for point sets of shape (..., count, dim)."""
    offsets = points - np.einsum("...nd->...d", points)[..., None, :] / points.shape[-2]
    squares = np.einsum("...nd,...nd->...", offsets, offsets)
    return np.asarray(np.sqrt(squares / (points.shape[-2] * points.shape[-1])))


def gaps(points: Floats) -> Floats:
    """About how far apart the points lie along any one direction."""
    return np.asarray(spread(points) / np.sqrt(points.shape[-2]))


def unit(vectors: Floats) -> Floats:
    """The directions of the vectors; zero for a zero vector."""
    lengths = np.sqrt(np.einsum("...d,...d->...", vectors, vectors))
    return np.asarray(vectors / np.maximum(lengths, np.finfo(float).tiny)[..., None])


def even_directions(sets: int, count: int, dim: int, rng: np.random.Generator) -> Floats:
    """Unit vectors of shape (sets, count, dim): each uniform, and each set without clumps."""
    turns = np.linalg.qr(rng.standard_normal((sets, dim, dim))).Q
    return np.asarray(_lattice(count, dim, rng) @ turns)


def sphere_surface(radius: Floats, dim: int) -> Floats:
    return np.asarray(2 * math.pi ** (dim / 2) / math.gamma(dim / 2) * radius ** (dim - 1))


def _lattice(count: int, dim: int, rng: np.random.Generator) -> Floats:
    """Equal steps round a circle, or a Fibonacci spiral round a sphere; otherwise at random."""
    steps = np.arange(count) + 0.5
    if dim == 2:
        angle = steps * (2 * math.pi / count)
        return np.column_stack([np.cos(angle), np.sin(angle)])
    if dim == 3:
        angle, height = steps * GOLDEN_ANGLE, 2 * steps / count - 1
        girth = np.sqrt(1 - height**2)
        return np.column_stack([girth * np.cos(angle), girth * np.sin(angle), height])
    return unit(rng.standard_normal((count, dim)))
