"""Two ways to draw from a product of Gaussian mixtures, which has too many terms to write out."""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.particles.kernels import Mixtures, bell, squared_distances
from boxloc_core.particles.rings import OUTLIER

GIBBS_SWEEPS = 2


def importance_product(
    messages: Mixtures, guides: Mixtures, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Points and their log weights, by mixture importance sampling (Savic and Zazo 2009, eq. 17).

    The points come from the sum of the messages and of `guides`, which say where else to look and
    are no part of the product. Each of the two groups gets half of the points.
    """
    groups = [group for group in (messages, guides) if len(group)]
    proposal = Mixtures.joined(groups)
    shares = np.concatenate([np.full(len(group), 1 / len(group)) for group in groups])
    points = proposal.draw(shares, count, rng)
    densities = proposal.density(points)
    factors = densities[: len(messages)]
    factors = factors + OUTLIER * factors.max(axis=1, keepdims=True)
    return points, np.log(factors).sum(axis=0) - np.log(shares @ densities)


def gibbs_product(messages: Mixtures, starts: Floats, rng: np.random.Generator) -> Floats:
    """Equally weighted points, each from its own Gibbs chain (Sudderth et al. 2003).

    A chain holds one component of every mixture, and redraws each in turn given the product of the
    others, which is one Gaussian. It begins with components near its point in `starts`.
    """
    precisions = messages.widths**-2
    factors = list(zip(precisions, messages.centres, messages.weights, strict=True))
    chosen = np.array(
        [_draw_near(starts, 1 / own, centres, weights, rng) for own, centres, weights in factors]
    )
    for _ in range(GIBBS_SWEEPS if len(factors) > 1 else 0):
        for index, (own, centres, weights) in enumerate(factors):
            others = np.where(np.arange(len(factors)) == index, 0.0, precisions)
            means = np.tensordot(others / others.sum(), chosen, axes=1)
            chosen[index] = _draw_near(means, 1 / own + 1 / others.sum(), centres, weights, rng)
    means = np.tensordot(precisions / precisions.sum(), chosen, axes=1)
    return np.asarray(means + rng.standard_normal(means.shape) / np.sqrt(precisions.sum()))


def _draw_near(
    means: Floats, variance: float, centres: Floats, weights: Floats, rng: np.random.Generator
) -> Floats:
    """For each mean a centre, drawn by its weight times a Gaussian of their distance."""
    squares = squared_distances(centres / variance**0.5, means / variance**0.5)
    squares -= squares.min(axis=0)
    odds = bell(squares)
    odds *= weights.astype(np.float32)[:, None]
    np.cumsum(odds, axis=0, out=odds)
    ticks = odds[-1] * rng.random(len(means), dtype=np.float32)
    return np.asarray(centres[(odds[:-1] < ticks).sum(axis=0)])
