"""All that a node's filter holds in one step: before the readings, after them, and its probes.

Any change of the unknowns goes back to the prior, so that the readings must be applied again.
"""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.tracking.bank import FilterBank
from boxloc_core.tracking.layout import StateLayout, StatePart
from boxloc_core.tracking.probes import Probes

IDLE_S = 2.0
"""A part that has not been read for so long gives way to one that is read now."""


class JointState:
    def __init__(
        self, layout: StateLayout, sigmas: Floats, delay_sigma: float, rng: np.random.Generator
    ) -> None:
        self._delay_sigma = delay_sigma
        self.layout, self.probes = layout, Probes(layout.dim, layout.size, rng)
        self.prior = self.posterior = FilterBank.starting_at(0 * sigmas, np.diag(sigmas**2))
        self._read_at: dict[StatePart, float] = {}

    def begin_from(self, prior: FilterBank) -> None:
        self.prior = self.posterior = prior

    def restart(self, start: int, mean: Floats, covariance: Floats) -> None:
        entries = slice(start, start + len(mean))
        self.probes.start(entries, covariance)
        self.begin_from(self.prior.reset(entries, mean, covariance))

    def add(self, parts: list[StatePart]) -> None:
        """All of one kind. A node's position and velocity must then be restarted."""
        first, is_link = self.layout.size, parts[0].kind == "link"
        for part in parts:
            self.layout.add(part)
        ones = np.ones(self.layout.size - first)
        self.probes.start(slice(first, self.layout.size), np.diag(ones * is_link))
        self.begin_from(self.prior.extended(ones if is_link else self._delay_sigma**2 * ones))

    def remove(self, parts: list[StatePart]) -> None:
        if not parts:
            return
        entries = self.layout.remove(parts)
        for part in parts:
            self._read_at.pop(part, None)
        self.probes.restrict(entries)
        self.begin_from(self.prior.restricted(entries))

    def make_room(self, kind: str, wanted: list[StatePart], room: int, time: float) -> None:
        """Have at most `room` parts of this kind, and among them what fits of the `wanted`."""
        present = self.layout.of_kind(kind)
        self._read_at |= {part: time for part in wanted if part in present}
        new = [part for part in dict.fromkeys(wanted) if part not in present]
        if (surplus := len(present) + len(new) - room) > 0:
            oldest = sorted(present, key=self._read_at.__getitem__)
            idle = sum(self._read_at[part] < time - IDLE_S for part in oldest)
            leaving = oldest[: max(min(surplus, idle), len(present) - room)]
            self.remove(leaving)
            new = new[: room - len(present) + len(leaving)]
        if new:
            self.add(new)
            self._read_at |= dict.fromkeys(new, time)
