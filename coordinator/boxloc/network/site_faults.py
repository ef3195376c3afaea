"""What may be wrong with a random site's ranges and anchors.

Sizes are in sigmas or in radio ranges, so that each fault matters at any scale.
"""

from collections.abc import Callable

import numpy as np

from boxloc.network.sites import SHORT_FACTOR
from boxloc_core.arrays import Floats, Ints

Rng = np.random.Generator

FAULTLESS_SHARE = 1 / 3


class Errors:
    """A site's errors besides its noise. Each method adds one fault, and describes it."""

    def __init__(
        self, truth: Floats, anchors: int, a: Ints, b: Ints, sigma: float, radio_range: float
    ) -> None:
        self._truth, self._a, self._b = truth, a, b
        self._sigma, self._radio_range = sigma, radio_range
        self._length = np.linalg.norm(truth[a] - truth[b], axis=1)
        self._path_bias = np.zeros(len(a))
        self.wild = np.zeros(len(a))
        """What each outlier reads too long; zero for other links."""
        self.delays = np.zeros(len(truth))
        self.stated_anchors = truth[:anchors].copy()

    @property
    def bias(self) -> Floats:
        return self._path_bias + self.delays[self._a] + self.delays[self._b]

    def add_at_random(self, rng: Rng) -> list[str]:
        """Add no fault, or any mixture of them."""
        if rng.random() < FAULTLESS_SHARE:
            return []
        while not (faults := [fault for fault, chance in CHANCES if rng.random() < chance]):
            pass
        return [fault(self, rng) for fault in faults]

    def long_outliers(self, rng: Rng) -> str:
        share, least = rng.uniform(0.02, 0.2), 5 * self._sigma
        most = least + rng.uniform(0.1, 0.6) * self._radio_range
        hit = rng.random(len(self.wild)) < share
        self.wild[hit] = rng.uniform(least, most, hit.sum())
        return f"{share:.0%} long"

    def short_outliers(self, rng: Rng) -> str:
        share = rng.uniform(0.01, 0.05)
        hit = rng.random(len(self.wild)) < share
        self.wild[hit] = self._length[hit] * (rng.uniform(*SHORT_FACTOR, hit.sum()) - 1)
        return f"{share:.0%} short"

    def radio_delays(self, rng: Rng) -> str:
        sigmas = rng.uniform(0.5, 4)
        self.delays += rng.normal(0, sigmas * self._sigma, len(self.delays))
        return f"delays of {sigmas:.1f}σ"

    def one_large_delay(self, rng: Rng) -> str:
        sigmas = rng.uniform(8, 30)
        self.delays[rng.integers(len(self.delays))] += sigmas * self._sigma
        return f"one delay of {sigmas:.0f}σ"

    def offset(self, rng: Rng) -> str:
        sigmas = rng.uniform(1, 6) * rng.choice([-0.5, 1])  # Uncalibrated radios mostly read long.
        self._path_bias += sigmas * self._sigma
        return f"offset {sigmas:+.1f}σ"

    def scale(self, rng: Rng) -> str:
        error = rng.uniform(0.005, 0.07) * rng.choice([-1, 1])
        self._path_bias += error * self._length
        return f"scale {error:+.1%}"

    def walls(self, rng: Rng) -> str:
        """Each wall is upright, and runs right across the site between two of its nodes."""
        count, sigmas, plan = rng.integers(1, 6), rng.uniform(1, 5), self._truth[:, :2]
        for _ in range(count):
            middle = rng.choice(plan, 2, replace=False).mean(axis=0)
            side = (plan - middle) @ rng.normal(size=2) > 0
            self._path_bias += (side[self._a] != side[self._b]) * sigmas * self._sigma
        return f"{count} × wall of {sigmas:.1f}σ"

    def moved_anchor(self, rng: Rng) -> str:
        anchor = rng.integers(len(self.stated_anchors))
        metres = 10 * self._sigma + rng.uniform(0, 0.5) * self._radio_range
        heading = rng.normal(size=2)
        self.stated_anchors[anchor, :2] += metres * heading / np.linalg.norm(heading)
        return f"A{anchor + 1} moved {metres / self._sigma:.0f}σ"

    def swapped_anchors(self, rng: Rng) -> str:
        pair = np.sort(rng.choice(len(self.stated_anchors), 2, replace=False))
        self.stated_anchors[pair] = self.stated_anchors[pair[::-1]]
        return f"A{pair[0] + 1} and A{pair[1] + 1} swapped"


CHANCES: tuple[tuple[Callable[[Errors, Rng], str], float], ...] = (
    (Errors.long_outliers, 0.35),
    (Errors.short_outliers, 0.15),
    (Errors.radio_delays, 0.25),
    (Errors.one_large_delay, 0.12),
    (Errors.offset, 0.2),
    (Errors.scale, 0.12),
    (Errors.walls, 0.2),
    (Errors.moved_anchor, 0.04),
    (Errors.swapped_anchors, 0.03),
)
"""How likely each fault is on a site that has any."""
