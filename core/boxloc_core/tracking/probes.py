"""How wrong a node really is, though its filter takes its neighbours' errors for independent.

They are not: neighbours listen to each other, and a group can drift as a whole. So each node
carries a few simulated errors, feeds them through the very gains that it uses for real, and
publishes them with its position. Both ends of a link draw the same simulated noise for a reading.
Whatever is counted twice then shows in the size of these probes.
"""

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.tracking.messages import OWN, PROBES
from boxloc_core.tracking.range_model import LinearRanges
from boxloc_core.tracking.references import Ends

AVERAGED_S = 4.0
DRIFTING = 5.0
"""Probes this many times larger in variance than the filter expects are no chance."""
_NOISE = np.random.default_rng(0).standard_normal((4093, PROBES))


def reading_errors(own: int, time: float, ends: Ends, model: LinearRanges, noise: Floats) -> Floats:
    """Each reading's simulated noise, and what its neighbour's probes add to it."""
    sources = np.where(ends.sources == OWN, own, ends.sources)
    errors = np.sqrt(noise)[:, None] * _shared(sources, ends.numbers, ends.distance)
    borrowed = (model.directions[:, :, None] * ends.probes).sum(axis=1)
    borrowed += np.sqrt(ends.strayed)[:, None] * _shared(0 * sources, ends.numbers, time)
    return np.asarray(errors + borrowed * model.is_borrowed[:, None])


def _shared(one: Ints, other: Ints, seed: Floats | float) -> Floats:
    """Of unit variance, and the same at both ends of a link."""
    pair = 7919 * (one + other) + 31 * one * other
    return np.asarray(_NOISE[(pair + np.rint(1000 * seed).astype(np.int64)) % len(_NOISE)])


class Probes:
    def __init__(self, dim: int, size: int, rng: np.random.Generator) -> None:
        self._dim, self._rng = dim, rng
        self.before = self.errors = np.zeros((size, PROBES))
        """Of the state: before this step's readings, and after them."""
        self._excess, self._recent_drift = 1.0, 0.0

    def start(self, entries: slice, covariance: Floats) -> None:
        """Draw these entries anew; they may lie beyond the present ones."""
        errors = np.zeros((max(entries.stop, len(self.before)), PROBES))
        errors[: len(self.before)], errors[entries] = self.before, self._drawn(covariance)
        self.before = self.errors = errors

    def restrict(self, entries: list[int]) -> None:
        self.before = self.errors = self.before[entries]

    def conclude(self) -> None:
        self.before = self.errors

    def predict(self, step: Floats, noise: Floats) -> None:
        self.before = self.errors = step @ self.errors + self._drawn(noise)

    def update(self, gain: Floats, slopes: Floats, noise: Floats) -> None:
        self.errors = self.before + gain @ (noise - slopes @ self.before)

    def learn(self, expected: Floats, seconds: float) -> None:
        share = min(seconds / AVERAGED_S, 0.2)
        self._excess += share * (min(self._ratio(expected), DRIFTING) - self._excess)
        self._recent_drift = max(self.drift(expected), (1 - share) * self._recent_drift)

    def unexpected(self, expected: Floats) -> Floats:
        """What is to be added to the position's covariance."""
        # Four probes say how far a crowd has drifted, but too late which way.
        spread = max(self.drift(expected), self._recent_drift) * np.eye(self._dim)
        return np.asarray(max(self._excess - 1, 0.0) * expected + spread)

    def drift(self, expected: Floats) -> float:
        """Their square, as far as it is beyond chance."""
        beyond = max(1 - DRIFTING / self._ratio(expected), 0.0)
        return beyond * float(np.square(self.errors[: self._dim]).sum()) / PROBES

    def _ratio(self, expected: Floats) -> float:
        errors = self.errors[: self._dim]
        return float((np.linalg.solve(expected, errors) * errors).mean()) + 1e-12

    def _drawn(self, covariance: Floats) -> Floats:
        root = np.linalg.cholesky(covariance + 1e-12 * np.eye(len(covariance)))
        return np.asarray(root @ self._rng.standard_normal((len(covariance), PROBES)))
