"""The unknowns of a fit. All stand in one vector, the *state*."""

from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Variables:
    """A batch of variables of one size, each a weighted sum of entries of the state.

    A point that stands still is one entry for each coordinate. A point on a path is a blend of the
    knots before and after it, so no factor needs to know which of the two it has.
    """

    entries: Ints
    """Shape (count, size, terms)."""
    weights: Floats
    """Shape (count, terms)."""

    @classmethod
    def at(cls, entries: Ints) -> "Variables":
        """Plain ones, from entries of shape (count, size)."""
        return cls(entries[:, :, None], np.ones((len(entries), 1)))

    def __len__(self) -> int:
        return len(self.entries)

    @property
    def width(self) -> int:
        """How many entries each depends on."""
        return int(self.entries.shape[1] * self.entries.shape[2])

    def __getitem__(self, rows: Ints | slice) -> "Variables":
        return Variables(self.entries[rows], self.weights[rows])

    def read(self, state: Floats) -> Floats:
        """Shape (count, size)."""
        return np.asarray(np.einsum("nst,nt->ns", state.take(self.entries), self.weights))
