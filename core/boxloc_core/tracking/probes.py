"""How wrong a node really is, though its filter takes its neighbours' errors for independent.

They are not: neighbours listen to each other, and a group can drift as a whole. So each node
carries a few simulated errors, feeds them through the very gains that it uses for real, and
publishes them with its position. Both ends of a link draw the same simulated noise for a reading.
Whatever is counted twice then shows in the size of these probes.
"""

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.tracking.hypothesis import Hypothesis
from boxloc_core.tracking.layout import StateLayout
from boxloc_core.tracking.messages import OWN, PINNED, PROBES

AVERAGED_S = 4.0
DRIFTING = 3.0
"""Probes this many times larger in variance than the filter expects are no chance."""
_NOISE = np.random.default_rng(0).standard_normal((4093, PROBES))


class Probes:
    """Errors of one track's state, as they would be if the radios' own were known."""

    def __init__(self, track: Hypothesis, number: int, rng: np.random.Generator) -> None:
        self.track, self._number, self._rng, self._dim = track, number, rng, track.layout.dim
        self._layout = StateLayout(self._dim)
        own = track.prior.covariance[: 2 * self._dim, : 2 * self._dim]
        self._before = self._errors = self._concluded = self._drawn(own)
        self._excess, self._recent_drift, self._expected = 1.0, 0.0, track.covariance

    @property
    def errors(self) -> Floats:
        return self._errors[: self._dim]

    def conclude(self, seconds: float) -> None:
        share, self._concluded = min(seconds / AVERAGED_S, 0.2), self._errors
        self._excess += share * (min(self._ratio, DRIFTING) - self._excess)
        self._recent_drift = max(self.drift, (1 - share) * self._recent_drift)

    def predict(self) -> None:
        assert self.track.dynamics
        (step, noise, kept, fresh), weights = self.track.dynamics, self.track.prior.weights
        self._arrange()
        errors = self._concluded * kept[:, None]
        errors += np.sqrt(fresh)[:, None] * self._rng.standard_normal(errors.shape)
        at = self._layout.motion
        errors[at] = np.tensordot(weights, step, 1) @ errors[at]
        errors[at] += self._drawn(np.tensordot(weights, noise, 1))
        self._before = self._errors = errors

    def update(self, white: float) -> None:
        assert self.track.step
        ranges, model, update, _ = self.track.step
        self._arrange()
        ends, radios, covariance = ranges.ends, self._layout.radio_errors, update.bank.covariance
        sources = np.where(ends.sources == OWN, self._number, ends.sources)
        borrowed = (model.along[:, :, None] * ends.probes).sum(axis=1)
        strayed = np.sqrt(ends.strayed * (model.along**2).sum(axis=1))
        borrowed += strayed[:, None] * _shared(0 * sources, ends.numbers, self.track.time)
        noise = white * _shared(sources, ends.numbers, ends.distance)
        noise += borrowed * ranges.incidence.is_borrowed[:, None]
        found = update.judgement  # An anchor that contradicts the crowd shows its real drift.
        noise += (update.bank.weights @ (found.error * found.is_forced))[:, None]
        gain = np.tensordot(update.bank.weights, update.gains, 1).T
        gain[radios] = 0.0
        self._errors = self._before + gain @ (noise - model.slopes @ self._before)
        rows = covariance[radios, : self._dim]
        explained = rows.T @ np.linalg.solve(covariance[radios, radios], rows)
        self._expected = self.track.covariance - explained + PINNED * np.eye(self._dim)

    @property
    def unexpected(self) -> Floats:
        """What is to be added to the position's covariance."""
        return max(self._excess - 1, 0.0) * self._expected

    @property
    def recent_drift(self) -> float:
        """Four probes say how far a crowd has drifted, but too late which way."""
        return max(self.drift, self._recent_drift)

    @property
    def drift(self) -> float:
        """Their square, as far as it is beyond chance."""
        if not self.track.step:
            return 0.0
        return max(1 - DRIFTING / self._ratio, 0.0) * float(np.square(self.errors).sum()) / PROBES

    @property
    def _ratio(self) -> float:
        return float((np.linalg.solve(self._expected, self.errors) * self.errors).mean()) + 1e-12

    def _arrange(self) -> None:
        if (layout := self.track.layout) != self._layout:
            kept = layout.selection(self._layout)
            sigmas = np.sqrt(self.track.prior.covariance.diagonal()) * ~kept.any(axis=1)
            sigmas[layout.radio_errors] = 0.0
            new = sigmas[:, None] * self._rng.standard_normal((len(sigmas), PROBES))
            self._before, self._concluded = kept @ self._before + new, kept @ self._concluded + new
            self._layout = layout

    def _drawn(self, covariance: Floats) -> Floats:
        root = np.linalg.cholesky(covariance + 1e-9 * np.eye(len(covariance)))
        return np.asarray(root @ self._rng.standard_normal((len(covariance), PROBES)))


def _shared(one: Ints, other: Ints, seed: Floats | float) -> Floats:
    """Of unit variance, and the same at both ends of a link."""
    pair = 7919 * (one + other) + 31 * one * other
    return np.asarray(_NOISE[(pair + np.rint(1000 * seed).astype(np.int64)) % len(_NOISE)])
