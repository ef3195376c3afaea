"""Readings as rows of a small dense problem, evaluated at many states at once."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.fusion.readings import End, Link, Reading
from boxloc_core.model.bodies import mounted
from boxloc_core.model.kinds.bearing import TURN
from boxloc_core.model.kinds.depth import DEPTH
from boxloc_core.model.kinds.kind import POSE, Bias
from boxloc_core.model.kinds.range import RANGING
from boxloc_core.model.radio_errors import Calibrated, fitted_errors

ANY_HEADING = 10.0
"""Radians: the sigma of a heading that nobody gave."""

Blend = Sequence[tuple[int, int, float]]
"""An unknown pose: for each of its terms, an axis, an entry of the state and a weight."""


def held_biases(calibrated: Calibrated) -> set[str]:
    held = {bias.name for bias in RANGING.biases}.difference(fitted_errors(RANGING, calibrated))
    return held | ({DEPTH.name} if calibrated is Calibrated.EVERYTHING else set())


def bias_sigma(bias: Bias, *, has_heading: bool) -> float:
    """A still node's heading is what was given, or else 0, and then the turn of its sensor."""
    return bias.sigma if has_heading or bias is not TURN else ANY_HEADING


class Entries:
    """Numbers the unknowns as they are first needed. Each has a prior with the mean 0."""

    def __init__(self, held: Collection[str]) -> None:
        self.held = held
        self.index: dict[Link, int] = {}
        self.sigmas: list[float] = []

    def __len__(self) -> int:
        return len(self.sigmas)

    def of(self, key: Link, sigma: float) -> int:
        if key not in self.index:
            self.index[key] = len(self.sigmas)
            self.sigmas.append(sigma)
        return self.index[key]


class RowValues(NamedTuple):
    """By state, and then by reading and value."""

    residuals: Floats
    slopes: Floats
    """With a last axis for the state's entries."""
    doubts: Floats
    """The variance that comes from the poses that are taken as known."""


class Rows:
    """Of readings of one kind."""

    def __init__(
        self,
        readings: Sequence[Reading],
        entries: Entries,
        blend: Callable[[Reading, int], Blend],
        is_still: Callable[[End], bool] = lambda end: False,
    ) -> None:
        """`blend` gives the pose of a reading's end, unless that is known."""
        self.readings, self.kind = readings, (kind := readings[0].kind)
        self._entries, self._value = entries, np.array([one.value for one in readings])
        self._arms = np.array([[end.arm for end in one.ends] for one in readings])
        self._known = np.zeros((len(readings), kind.ends * POSE + len(kind.biases)))
        self.covariances = np.zeros((len(readings), kind.ends * POSE, kind.ends * POSE))
        """Of each reading's ends, as far as the state leaves that out."""
        self._terms: list[tuple[int, int, int, float]] = []
        self._weights: Floats | None = None
        biases = [
            (kind.ends * POSE + k, bias)
            for k, bias in enumerate(kind.biases)
            if bias.name not in entries.held
        ]
        for row, one in enumerate(readings):
            for k, end in enumerate(one.ends):
                if end.known:
                    own = slice(k * POSE, (k + 1) * POSE)
                    self._known[row, own], self.covariances[row, own, own] = end.known[:2]
                else:
                    self._terms += [(row, k * POSE + x, at, by) for x, at, by in blend(one, k)]
            for place, bias in biases:
                if not bias.shares:
                    self._terms.append((row, place, entries.of((bias.name,), bias.sigma), 1.0))
                for end, share in zip(one.ends, bias.shares, strict=False):
                    if share:
                        has_heading = end.known.has_heading if end.known else not is_still(end)
                        sigma = bias_sigma(bias, has_heading=has_heading)
                        entry = entries.of((bias.name, end.radio), sigma)
                        self._terms.append((row, place, entry, share))

    def at(self, states: Floats) -> RowValues:
        """Once all entries are numbered. `states` has the shape (count, entries)."""
        kind, count, (rows, width) = self.kind, len(states), self._known.shape
        if self._weights is None:
            self._weights = np.zeros((rows, width, len(self._entries)))
            for row, place, entry, weight in self._terms:
                self._weights[row, place, entry] += weight
        values = (states @ self._weights.reshape(rows * width, -1).T).reshape(count, rows, width)
        values += self._known
        poses = values[..., : kind.ends * POSE].reshape(count, rows, kind.ends, POSE)
        residuals, by_pose, by_bias = mounted(
            kind, self._value, poses, self._arms, values[..., kind.ends * POSE :]
        )
        # With the readings first, each is one product of matrices.
        by_value = np.concatenate([by_pose.reshape(*residuals.shape, -1), by_bias], axis=-1)
        by_value = by_value.swapaxes(0, 1).reshape(rows, -1, width)
        by_pose = by_value[..., : kind.ends * POSE]
        doubts = ((by_pose @ self.covariances) * by_pose).sum(axis=-1)
        slopes = (by_value @ self._weights).reshape(rows, count, -1, states.shape[1])
        return RowValues(
            residuals.reshape(count, -1),
            slopes.swapaxes(0, 1).reshape(count, -1, states.shape[1]),
            doubts.reshape(rows, count, -1).swapaxes(0, 1).reshape(count, -1),
        )


def by_kind(readings: Sequence[Reading]) -> list[list[Reading]]:
    groups: dict[str, list[Reading]] = {}
    for one in readings:
        groups.setdefault(one.kind.name, []).append(one)
    return [*groups.values()]
