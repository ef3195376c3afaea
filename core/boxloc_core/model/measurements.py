"""Measurements as the readers make them, the wire carries them, and storage keeps them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Generic, Self

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.model.kinds.kind import Kind
from boxloc_core.model.kinds.range import RANGING, Ranging

if TYPE_CHECKING:  # Python's own has defaults only from 3.13.
    from typing_extensions import TypeVar

    Of = TypeVar("Of", bound=Kind, default=Ranging, covariant=True)
else:
    from typing import TypeVar

    Of = TypeVar("Of")

Own = TypeVar("Own", bound=Kind)


@dataclass(frozen=True, eq=False)
class Measurements(Generic[Of]):
    """A batch of one kind, with an entry in each array for each."""

    a: Ints
    b: Ints
    """The numbers of the first two nodes, which are the same if the kind names only one."""
    value: Floats
    """In the kind's own unit, such as metres or dBm; a row, if the kind has several columns."""
    sigma: Floats
    """NaN where none is stated."""
    time: Floats | None = None
    """Seconds, if there are times; NaN where one cannot be read."""
    kind: Of = RANGING  # type: ignore[assignment]
    c: Ints | None = None
    """The third node, if the kind has one."""

    def __len__(self) -> int:
        return len(self.a)

    @property
    def ends(self) -> Ints:
        """Shape (count, the kind's ends)."""
        return np.column_stack(
            [one for one in (self.a, self.b, self.c)[: self.kind.ends] if one is not None]
        )

    @property
    def rows(self) -> Floats:
        """The values, with the shape (count, size) for every kind."""
        return self.value if self.value.ndim > 1 else self.value[:, None]

    def only(self, rows: Ints | Bools | slice) -> Self:
        time, c = self.time, self.c
        return type(self)(
            *(self.a[rows], self.b[rows]),
            *(self.value[rows], self.sigma[rows]),
            None if time is None else time[rows],
            self.kind,
            None if c is None else c[rows],
        )

    def renumbered(self, numbers: Ints) -> Self:
        c = None if self.c is None else numbers[self.c]
        return replace(self, a=numbers[self.a], b=numbers[self.b], c=c)

    def without_delays(self, delays: Floats) -> Self:
        """As they would read from radios that add nothing. `delays` are metres, by node."""
        return replace(self, value=self.kind.without_delays(self.value, delays[self.ends]))


def batch_of(
    kind: Own, ends: Ints, rows: Floats, sigma: Floats, time: Floats | None
) -> Measurements[Own]:
    """`ends` has a column for each of the kind's roles, and `rows` one for each of its values."""
    a, b, c = ends[:, 0], ends[:, :2][:, -1], ends[:, 2] if kind.ends > 2 else None
    return Measurements(a, b, rows if rows.shape[1] > 1 else rows[:, 0], sigma, time, kind, c)


def ranges_of(rows: Sequence[tuple[int, int, float, float]]) -> Measurements:
    """From rows of a, b, the time and the metres."""
    a, b, time, metres = np.array(rows, dtype=float).reshape(-1, 4).T
    return Measurements(a.astype(np.int64), b.astype(np.int64), metres, metres * np.nan, time)
