"""What the neighbours last said, carried forward to the time of a reading."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.tracking.messages import PINNED, PROBES, Measurement, MovingFix, TrackMessage

OUTDATED_S = 10.0
"""Several of a silent node's heartbeats. An anchor's position never is."""
COVER_LIFE_S = 1.5


class Ends(NamedTuple):
    """Readings, and the state of each one's other end at its time."""

    numbers: Ints
    sources: Ints
    age: Floats
    """Seconds before the step's time."""
    distance: Floats
    sigma: Floats
    rise: Floats
    is_anchor: Bools
    is_fresh: Bools
    """Whether the other end moves, and has spoken since the reading."""
    position: Floats
    covariance: Floats
    strayed: Floats
    """The variance that each axis has gained since it spoke; it is part of `covariance`."""
    speed_variance: Floats
    delay: Floats
    probes: Floats


class References:
    def __init__(self, dim: int) -> None:
        self._dim = dim
        self.said: dict[int, tuple[float, TrackMessage]] = {}
        self._rows: dict[int, Floats] = {}

    def hear(self, number: int, time: float, message: TrackMessage) -> None:
        """A newer message replaces the last one, and an older one is dropped."""
        if number in self.said and time < self.said[number][0]:
            return
        self.said[number] = time, message
        self._rows.pop(number, None)
        fix, dim = message.fix, self._dim
        if message.surveyed is not None:
            covariance = np.eye(dim) * message.survey_sigma**2
            still, exact = np.zeros(dim), np.zeros((dim, PROBES))
            fix = MovingFix(message.surveyed, still, covariance, 0, 0, 0, exact, still)
        if fix:
            scalars = time, message.surveyed is not None, fix.speed_variance, fix.agility, fix.delay
            vectors = fix.position, fix.velocity, fix.lead
            self._rows[number] = np.concatenate(
                (scalars, *vectors, fix.covariance, fix.probes), None
            )

    def forget(self, number: int) -> None:
        self.said.pop(number, None)
        self._rows.pop(number, None)

    def is_known(self, number: int) -> bool:
        return number in self.said

    def fix(self, number: int, time: float) -> MovingFix | None:
        """A moving neighbour's, carried forward."""
        when, message = self.said.get(number, (-np.inf, TrackMessage()))
        if (fix := message.fix) is None or (since := time - when) >= OUTDATED_S:
            return None
        strayed = since**2 * (fix.speed_variance + fix.agility * abs(since) / 3)
        free = np.diag(fix.covariance.diagonal() > 10 * PINNED)
        return fix._replace(
            position=fix.position + since * fix.velocity, covariance=fix.covariance + strayed * free
        )

    def is_anchor(self, number: int) -> bool:
        return number in self.said and self.said[number][1].surveyed is not None

    def has_fix(self, number: int, time: float) -> bool:
        return number in self._rows and (
            self.is_anchor(number) or time - self.said[number][0] < OUTDATED_S
        )

    def places(self, numbers: Sequence[int], time: float) -> Floats:
        """Where those were last that have a position."""
        rows = [self._rows[one][5 : 5 + self._dim] for one in numbers if self.has_fix(one, time)]
        return np.reshape(rows, (-1, self._dim))

    def cover(self, number: int, time: float) -> tuple[Floats, float] | None:
        """A searching neighbour's boxes, and when it drew them."""
        when, message = self.said.get(number, (-np.inf, TrackMessage()))
        return (
            None if message.cover is None or time - when > COVER_LIFE_S else (message.cover, when)
        )

    def ends(self, readings: Sequence[Measurement], time: float) -> Ends | None:
        """Of the readings to neighbours that have a position."""
        usable = [one for one in readings if self.has_fix(one.neighbour, time)]
        if not usable:
            return None
        numbers, times, distance, sigma, rise, sources = np.array(usable).T
        rows, dim = np.array([self._rows[one.neighbour] for one in usable]), self._dim
        since, after = times - rows[:, 0], 5 + 3 * dim
        position, velocity, lead = rows[:, 5:after].reshape(-1, 3, dim).swapaxes(0, 1)
        strayed = since**2 * (rows[:, 2] + rows[:, 3] * np.abs(since) / 3)
        covariance = rows[:, after : after + dim * dim].reshape(-1, dim, dim)
        return Ends(
            numbers.astype(np.int64),
            sources.astype(np.int64),
            time - times,
            distance,
            sigma,
            rise,
            is_anchor=rows[:, 1] > 0,
            is_fresh=(rows[:, 1] == 0) & (since <= 0),
            position=position + since[:, None] * velocity + (rows[:, :1] == time) * lead,
            covariance=covariance + strayed[:, None, None] * np.eye(dim),
            strayed=strayed,
            speed_variance=rows[:, 2],
            delay=rows[:, 4],
            probes=rows[:, after + dim * dim :].reshape(-1, dim, PROBES),
        )
