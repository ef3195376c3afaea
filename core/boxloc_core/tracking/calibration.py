"""The radios' errors as part of the state: a common offset, a scale, and a delay for each radio.

The filter always estimates them, with wide priors. But most radios are better than that, and each
needless unknown costs accuracy. So what is reported is averaged over narrower priors too, each
weighed by its evidence, which follows from the wide posterior (the Savage-Dickey ratio).
"""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.tracking.bank import FilterBank
from boxloc_core.tracking.layout import StateLayout

DELAY_SIGMAS, OFFSET_SIGMAS, SCALE_SIGMAS = (0.015, 0.05, 0.15), (0.03, 0.3), (0.003, 0.04)
"""From calibrated UWB radios to ones out of the box: metres, metres, and a share of the range."""
KNOWN = 1e-6
"""The sigma of an error that is not fitted."""
CHANCES = np.einsum("i,j,k", (0.7, 0.2, 0.1), (0.6, 0.4), (0.7, 0.3)).ravel()
_GRADES = np.array([*product(DELAY_SIGMAS, OFFSET_SIGMAS, SCALE_SIGMAS)])
MOST_ANCHORS = 12
"""The anchors whose own delay a node keeps; the one heard longest ago makes room."""
FADING = 3.0
"""A reading counts with its age in the run to this power."""
STEADY_S = 3000.0
"""Over this time, each of them may drift by as much as it was unknown at first."""


class Weighed(NamedTuple):
    mean: Floats
    covariance: Floats
    if_known: Floats
    """The covariance if the radios' errors were known."""


class Calibration:
    def __init__(
        self, layout: StateLayout, *, learns_scale: bool, learns_delays: bool = True
    ) -> None:
        """Only surveyed anchors can tell a scale error from a smaller map."""
        self._layout, self._age_s = layout, 1e-3
        self.delay_sigma = DELAY_SIGMAS[-1] if learns_delays else KNOWN
        self._common = (
            OFFSET_SIGMAS[-1] if learns_delays else KNOWN,
            SCALE_SIGMAS[-1] if learns_scale else KNOWN,
        )

    def prior(self) -> tuple[list[int], Floats]:
        """Their entries in the state, and how little was known of each at first."""
        entries = self._layout.radio_errors
        return entries, np.array([*[self.delay_sigma] * (len(entries) - 2), *self._common])

    def add_dynamics(self, seconds: float, covariance: Floats, step: Floats, noise: Floats) -> None:
        """What was learnt early on fades, since it rested on positions that were still rough."""
        entries, sigmas = self.prior()
        self._age_s += min(seconds, 1.0)
        fading = min(FADING * min(seconds, 1.0) / self._age_s, 0.5)
        rows, block = np.array(entries)[:, None], covariance[np.ix_(entries, entries)]
        unlearnt = block / sigmas**2
        kept = np.eye(len(entries)) - fading * unlearnt
        drift = np.diag(sigmas**2 * seconds / STEADY_S)
        step[:, rows, entries] = kept
        noise[:, rows, entries] = drift + fading * (block + (1 - fading) * unlearnt @ block)

    def rescaled(self, posterior: FilterBank, prior: FilterBank) -> FilterBank:
        """If the scale is wrong, so is the length of the correction that the readings just made.

        Without this a filter learns that a smaller map makes for calmer motion, and shrinks it.
        """
        layout = self._layout
        moving = np.add.outer([*layout.nodes.values()], np.arange(2 * layout.dim)).ravel()
        mean, shear = posterior.mean, np.eye(layout.size)
        shear[moving, moving] = (1 + prior.mean[layout.scale]) / (1 + mean[layout.scale])
        shear[moving, layout.scale] = (prior.mean - mean)[moving] / (1 + mean[layout.scale])
        return replace(posterior, covariances=shear @ posterior.covariances @ shear.T)

    def weighed(self, mean: Floats, covariance: Floats) -> Weighed:
        entries, sigmas = self.prior()
        narrow = np.minimum(np.repeat(_GRADES, (len(entries) - 2, 1, 1), axis=1), sigmas)
        added = (1 / narrow**2 - 1 / sigmas**2)[:, :, None] * np.eye(len(entries))  # Precision.
        rows, errors = covariance[entries], mean[entries]
        widening = np.eye(len(entries)) + added @ rows[:, entries]
        gains = np.linalg.solve(widening, added)
        pulls = gains @ errors
        evidence = (
            -np.log(narrow).sum(axis=1) - (pulls @ errors + np.linalg.slogdet(widening)[1]) / 2
        )
        weights = CHANCES * np.exp(evidence - evidence.max())
        weights /= weights.sum()
        pull = weights @ pulls
        gain = np.einsum("h,hij", weights, gains) - ((pulls - pull).T * weights) @ (pulls - pull)
        known = covariance - rows.T @ np.linalg.solve(rows[:, entries], rows)
        return Weighed(mean - pull @ rows, covariance - rows.T @ gain @ rows, known)
