"""Two ways to draw from a product of Gaussian mixtures, which has too many terms to write out."""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.particles.kernels import Mixtures, bell, squared_distances
from boxloc_core.particles.rings import OUTLIER

GIBBS_BLURS = (4.0, 2.0, 1.0, 1.0)
"""The kernels' widening in each sweep. With narrow kernels from the start, chains get stuck."""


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


def gibbs_product(messages: Mixtures, count: int, rng: np.random.Generator) -> Floats:
    """Equally weighted points, each from its own Gibbs chain (Sudderth et al. 2003).

    A chain holds one component of every mixture, and redraws each in turn given the product of the
    others, which is one Gaussian. It starts with none, so the first sweep builds the product up.
    """
    dim = messages.centres.shape[-1]
    chosen = np.zeros((len(messages), count, dim))
    precisions = np.zeros(len(messages))
    for blur in GIBBS_BLURS:
        variances = (blur * messages.widths) ** 2
        for index in np.argsort(variances):
            precisions[index] = 0.0
            centres, weights = messages.centres[index], messages.weights[index]
            if others := precisions.sum():
                scale = (variances[index] + 1 / others) ** -0.5
                means = np.tensordot(precisions / others, chosen, axes=1)
                chosen[index] = _draw_near(means * scale, centres * scale, weights, rng) / scale
            else:
                chosen[index] = rng.choice(centres, count, p=weights)
            precisions[index] = 1 / variances[index]
    means = np.tensordot(precisions / precisions.sum(), chosen, axes=1)
    return np.asarray(means + rng.standard_normal((count, dim)) / np.sqrt(precisions.sum()))


def _draw_near(means: Floats, centres: Floats, weights: Floats, rng: np.random.Generator) -> Floats:
    """For each mean a centre, drawn by its weight times a unit Gaussian of their distance."""
    squares = squared_distances(centres, means)
    squares -= squares.min(axis=0)
    odds = bell(squares)
    odds *= weights.astype(np.float32)[:, None]
    # Adding whole rows is several times faster than numpy's cumsum.
    for row in range(1, len(odds)):
        odds[row] += odds[row - 1]
    ticks = odds[-1] * rng.random(len(means), dtype=np.float32)
    return np.asarray(centres[(odds[:-1] < ticks).sum(axis=0)])
