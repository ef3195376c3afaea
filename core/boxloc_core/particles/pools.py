"""A sensor's share of the clique particles, and the importance density that they are drawn from."""

from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.particles.kernels import squared_distances
from boxloc_core.particles.rings import OUTLIER, SHORTEST, Rings
from boxloc_core.particles.sampling import from_logs, resample

BLUR_SHARE = 0.35
"""A particle's blur, as a share of the distance between particles where it lies."""
KERNEL_BLURS = 3.0
"""New particles scatter this many blurs round the old ones that they come from."""
EXPLORING = 0.25
"""The share of the particles that ignore the belief and search the whole box."""
BEYOND_THE_BOX = -50.0
"""The log weight of a particle outside the box: nothing, unless all of them are."""


@dataclass(frozen=True, eq=False)
class Pool:
    """Weighted particles. Each stands for its surroundings, and blurs a range by their size."""

    points: Floats
    log_weights: Floats
    blurs: Floats

    def potential(self, ring: Rings, points: Floats, blurs: Floats) -> Floats:
        """Of one range, between these particles (rows) and others (columns)."""
        squares = squared_distances(self.points, points)[None]
        variances = np.add.outer(self.blurs**2, blurs**2, dtype=np.float32)
        return np.asarray(ring.potential(squares, variances=variances)[0], np.float64) + OUTLIER

    def draw(self, count: int, scatter: float, rng: np.random.Generator) -> Floats:
        """Equally weighted points, each `scatter` blurs about a particle."""
        picks = resample(from_logs(self.log_weights), count, rng)
        noise = rng.standard_normal((count, self.points.shape[1]))
        return np.asarray(self.points[picks] + scatter * self.blurs[picks, None] * noise)

    def density(self, points: Floats, scatter: float) -> Floats:
        """That of `draw`."""
        widths = scatter * self.blurs
        exponents = np.minimum(squared_distances(points, self.points) / (2 * widths**2), 100)
        heights = from_logs(self.log_weights) / (np.sqrt(2 * np.pi) * widths) ** points.shape[1]
        return np.asarray(np.exp(-exponents) @ heights)


def draw_pool(box: Floats, belief: Pool | None, count: int, rng: np.random.Generator) -> Pool:
    """Particles of the uniform density on `box`, most of them where the last belief lay."""
    dim = box.shape[1]
    guided = 0 if belief is None else round((1 - EXPLORING) * count)
    points = rng.uniform(box[0], box[1], (count, dim))
    crowding = np.full(count, (count - guided) / np.maximum(box[1] - box[0], SHORTEST).prod())
    if belief is not None:
        points[:guided] = belief.draw(guided, KERNEL_BLURS, rng)
        crowding += guided * belief.density(points, KERNEL_BLURS)
    blurs = np.maximum(BLUR_SHARE * crowding ** (-1 / dim), SHORTEST)
    beyond = np.maximum(box[0] - points, points - box[1]).max(axis=1) > 0
    return Pool(points, -np.log(crowding) + np.where(beyond, BEYOND_THE_BOX, 0.0), blurs)
