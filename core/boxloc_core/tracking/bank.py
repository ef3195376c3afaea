"""The interacting multiple model filter (Blom and Bar-Shalom 1988)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.tracking import motion


@dataclass(frozen=True, eq=False)
class FilterBank:
    weights: Floats
    """By model, as the first axis of the others is."""
    means: Floats
    """Position, velocity, and then whatever else is estimated."""
    covariances: Floats

    @classmethod
    def starting_at(cls, mean: Floats, covariance: Floats) -> "FilterBank":
        count = len(motion.FIRST_WEIGHTS)
        return cls(
            motion.FIRST_WEIGHTS, np.tile(mean, (count, 1)), np.tile(covariance, (count, 1, 1))
        )

    @cached_property
    def mean(self) -> Floats:
        return self.weights @ self.means

    @cached_property
    def covariance(self) -> Floats:
        apart, size = self.means - self.mean, self.means.shape[1]
        within = (self.weights @ self.covariances.reshape(-1, size * size)).reshape(size, size)
        return np.asarray(within + (apart.T * self.weights) @ apart)

    def predicted(self, switching: Floats, step: Floats, noise: Floats) -> "FilterBank":
        """With each model's transition and process noise."""
        joint = switching.T * self.weights
        weights = joint.sum(axis=1)
        mixing, size = joint / weights[:, None], self.means.shape[1]
        means = mixing @ self.means
        apart = self.means - means[:, None]
        covariances = (mixing @ self.covariances.reshape(-1, size * size)).reshape(-1, size, size)
        covariances += (apart.transpose(0, 2, 1) * mixing[:, None]) @ apart
        covariances = step @ covariances @ step.transpose(0, 2, 1) + noise
        return FilterBank(weights, (step @ means[..., None])[..., 0], covariances)

    def updated(
        self, slopes: Floats, readings: Floats, variances: Floats
    ) -> tuple["FilterBank", Floats]:
        """By readings that are `slopes` times the state, plus noise. Also returns the mean gain."""
        cross = slopes @ self.covariances
        spread = cross @ slopes.T + np.diag(variances)
        surprise = readings - self.means @ slopes.T
        solved = np.linalg.solve(spread, np.concatenate([cross, surprise[..., None]], axis=2))
        gains = solved[..., :-1].transpose(0, 2, 1)
        fit = -0.5 * ((solved[..., -1] * surprise).sum(axis=1) + np.linalg.slogdet(spread)[1])
        weights = self.weights * np.exp(fit - fit.max()) + 1e-300
        weights /= weights.sum()
        covariances = self.covariances - gains @ cross
        posterior = FilterBank(
            weights,
            self.means + (gains @ surprise[..., None])[..., 0],
            (covariances + covariances.transpose(0, 2, 1)) / 2,
        )
        return posterior, (weights @ gains.swapaxes(0, 1))

    def reset(
        self, entries: slice, mean: Floats | float, covariance: Floats | float
    ) -> "FilterBank":
        """Forget some of the state, and start it anew."""
        means, covariances = self.means.copy(), self.covariances.copy()
        means[:, entries] = mean
        covariances[:, entries] = covariances[:, :, entries] = 0.0
        covariances[:, entries, entries] = covariance
        return FilterBank(self.weights, means, covariances)

    def widened(self, covariance: Floats) -> "FilterBank":
        """With this added to the first entries' covariance."""
        covariances, size = self.covariances.copy(), len(covariance)
        covariances[:, :size, :size] += covariance
        return FilterBank(self.weights, self.means, covariances)

    def restricted(self, entries: list[int]) -> "FilterBank":
        return FilterBank(
            self.weights, self.means[:, entries], self.covariances[:, entries][:, :, entries]
        )

    def extended(self, variances: Floats) -> "FilterBank":
        """With further entries of mean zero."""
        more, size = (0, len(variances)), self.means.shape[1]
        covariances = np.pad(self.covariances, ((0, 0), more, more))
        covariances[:, size:, size:] = np.diag(variances)
        return FilterBank(self.weights, np.pad(self.means, ((0, 0), more)), covariances)
