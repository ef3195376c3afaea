"""A body's whole odometry, added up."""

from collections.abc import Sequence

import numpy as np

from boxloc.network.ends import Usable
from boxloc_core.arrays import Floats
from boxloc_core.fusion.readings import End, Reading
from boxloc_core.model.kinds.kind import HEADING, X, Y
from boxloc_core.model.kinds.odometry import ODOMETRY, Odometry, reckoned, wear

SWERVE = 0.3
"""In m/s² and rad/s²: the usual acceleration, of which a row says nothing within its own time."""


class Reckoning:
    def __init__(self, body: int, parts: Sequence[Usable]) -> None:
        self._ends = (End(body, body),) * 2
        times = np.concatenate([np.asarray(batch.time) for batch, _ in parts])
        order = np.argsort(times, kind="stable")
        self.time, self.rows = times[order], np.concatenate([one.rows for one in parts])[order]
        seconds, strides = np.diff(self.time, prepend=self.time[0])[np.argsort(order)], []
        cuts = np.cumsum([len(batch) for batch, _ in parts])[:-1]
        for (batch, _), own in zip(parts, np.split(seconds, cuts), strict=True):
            assert isinstance(batch.kind, Odometry)
            strides.append(np.column_stack([batch.kind.strides(batch.rows, own), batch.sigma]))
        later = np.nan_to_num(np.vstack(strides))[order[1:]]  # Nobody knows when the first began.
        spent = np.cumsum(np.column_stack([wear(later), later[:, 4] ** 2]), axis=0)
        self._totals = np.hstack([reckoned(later), np.pad(spent, ((1, 0), (0, 0)))])

    def at(self, times: Floats) -> Floats:
        """Shape (count, 6): x, y, the heading, the two kinds of wear, and the stated variance."""
        return np.column_stack([np.interp(times, self.time, one) for one in self._totals.T])

    def between(self, start: Floats, end: Floats) -> tuple[Floats, Floats, Floats]:
        """The strides; their wear; and the variances of place and heading that they have anyway."""
        before = self.at(start)
        x, y, turn, *worn, stated = (self.at(end) - before).T
        step = (x + 1j * y) * np.exp(-1j * before[:, 2])
        spans = np.diff(self.time, prepend=np.inf, append=-np.inf).clip(min=0.0)
        longest = np.maximum(*(spans[np.searchsorted(self.time, one)] for one in (start, end)))
        missing = np.maximum(self.time[0] - start, 0.0) + np.maximum(end - self.time[-1], 0.0)
        vague = (SWERVE * longest**2 / 8) ** 2 + (10 * missing) ** 2
        strides = np.column_stack([step.real, step.imag, turn, end - start])
        return strides, np.column_stack(worn), np.column_stack([vague + stated, vague])

    def accelerations(self, times: Floats) -> Floats:
        """Shape (intervals, 2): the largest in or beside each, of the place and of the heading."""
        rates = np.diff(self.at(times)[:, :3], axis=0) / np.diff(times)[:, None]
        x, y, turn = np.pad(np.diff(rates, axis=0), ((1, 1), (0, 0))).T
        changes = np.column_stack([np.hypot(x, y), np.abs(turn)])
        return np.asarray(np.maximum(changes[:-1], changes[1:]) / np.diff(times)[:, None])

    def readings(self, times: Floats) -> list[Reading]:
        """As if there had been a row at each of these that lies among the real ones."""
        times = times[(times >= self.time[0]) & (times <= self.time[-1])]
        strides, _, anyway = self.between(np.append(times[:1], times[:-1]), times)
        columns = times.tolist(), strides[:, :3].tolist(), np.sqrt(anyway[:, 0]).tolist()
        return [
            Reading(ODOMETRY, self._ends, time, tuple(value), sigma)
            for time, value, sigma in zip(*columns, strict=True)
        ]

    def carried(self, poses: Floats, since: Floats, until: Floats) -> Floats:
        """Each pose, from one time to another, which may be earlier."""
        strides, moved = self.between(since, until)[0], poses.copy()
        step = (strides[:, 0] + 1j * strides[:, 1]) * np.exp(1j * poses[:, HEADING])
        moved[:, [X, Y, HEADING]] += np.column_stack([step.real, step.imag, strides[:, 2]])
        return moved
