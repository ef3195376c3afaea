"""Errors that stay with a link for seconds, as reflections do. Repeats do not average them away.

Each is a Gauss-Markov process of unit variance in the state, and their size is learnt.
"""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.tracking.layout import StatePart

LASTING_S = 2.0
FIRST_RATIO, LEAST_RATIO, MOST_RATIO = 1.0, 0.05, 400.0
"""Of a lasting error's variance to that of the noise between readings."""
NEGLIGIBLE = 0.1
MOST_LINKS, FEWEST_LINKS = 24, 4
"""That have an error in the state. While those are negligible, a few are enough to see it."""
UNMODELLED = 3.0
"""For the other links, it counts as noise of so many times the variance."""
FIRST_WEIGHT, MEMORY = 1.0, 20.0
"""In links that were each seen through one lasting error."""
OWN_MEMORY = 5.0
"""For how many of its lasting errors a link is taken to differ from the others."""


class LinkErrors:
    def __init__(self) -> None:
        self.ratio, self._seen = FIRST_RATIO, FIRST_WEIGHT
        self._factors: dict[
            StatePart, float
        ] = {}  # Reflections trouble some links, and spare others.

    @property
    def room(self) -> int:
        return MOST_LINKS if self.ratio > NEGLIGIBLE else FEWEST_LINKS

    def add_dynamics(self, entries: list[int], seconds: float, step: Floats, noise: Floats) -> None:
        kept = np.exp(-seconds / LASTING_S)
        step[:, entries, entries], noise[:, entries, entries] = kept, 1 - kept**2

    def keep_size(self, factor: float) -> None:
        """The noise's variance has changed by this, which says nothing of what lasts."""
        self.ratio /= factor

    def ratio_of(self, link: StatePart) -> float:
        return self.ratio * self._factors.get(link, 1.0)

    def learn(
        self, links: list[StatePart], means: Floats, variances: Floats, seconds: float
    ) -> None:
        """With the right ratio, an estimate's square is on average what its variance has lost."""
        share, lost = min(seconds / LASTING_S, 1.0), 1 - variances
        excess = share * (np.minimum(means**2, 9 * lost) - lost)
        self._seen = min(self._seen + share * float(lost.sum()), MEMORY)
        ratio = self.ratio * np.exp(2 * excess.sum() / self._seen)
        self.ratio = float(np.clip(ratio, LEAST_RATIO, MOST_RATIO))
        logs = np.log([self._factors.get(link, 1.0) for link in links])
        logs = np.clip(logs * (1 - share / OWN_MEMORY) + excess / 2, -2.0, 3.0)
        self._factors = dict(zip(links, np.exp(logs).tolist(), strict=True))
