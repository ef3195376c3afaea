"""Every pose that fits a few moments of a body's past, found from no start at all.

The moments are *keyframes*. Odometry joins them, or else a limit on the speed. Nodes that stand
still at unknown places can be found along with them, which is how a survey begins.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats, Ints
from boxloc_core.fusion.errors import SiteErrors
from boxloc_core.fusion.multistart import GAUSSIAN, Minima, RowBlock, linear, minimise
from boxloc_core.fusion.odometer import Odometer
from boxloc_core.fusion.readings import Link, Reading
from boxloc_core.fusion.rows import ANY_HEADING, Blend, Entries, Rows, RowValues, by_kind
from boxloc_core.model.kinds.kind import HEADING, POSE, wrapped
from boxloc_core.model.kinds.odometry import FIRST_LEVELS
from boxloc_core.model.kinds.range import Ranging

MOST_KEYFRAMES, MOST_READINGS = 20, 90
SPEEDS = np.array([1.5, 1.5, 0.5, 1.0])
"""The usual size of a velocity and of a rate of turn. The loss allows for far more."""
INDEPENDENT_S, LEAST_WORTH = 2.0, 0.25
"""A reading so long before its link's next one is worth a whole one."""
JUMP = 10.0
"""What it costs to be elsewhere than a trusted track says."""
BLUR = 0.02
"""Metres. Without it, any bearing would fit a body that is right at its observer."""
LEAST_STRIDE = 1e-8
"""Of a stride's variances, since two keyframes may be only a rounding error apart."""
GIVE = 0.05
"""Metres by which a body may stray from the area."""


class Keyframe(NamedTuple):
    time: float
    readings: list[Reading]
    record: tuple[Floats, Floats] | None = None
    """The tracked pose and its covariance, if the track was trusted."""


def spread_out(history: Iterable[Keyframe], now: float) -> list[Keyframe]:
    """From the newest first: each link's last reading, and then ever fewer. In order of time."""
    chosen, due, count = list[Keyframe](), dict[Link, float](), 0
    for frame in history:
        if own := [one for one in frame.readings if now - frame.time >= due.get(one.link, -1.0)]:
            due |= dict.fromkeys((one.link for one in own), 3 * (now - frame.time) + 0.5)
            chosen.append(frame._replace(readings=own))
            if (count := count + len(own)) >= MOST_READINGS or len(chosen) == MOST_KEYFRAMES:
                break
    return chosen[::-1]


def densely(history: Sequence[Keyframe]) -> list[Keyframe]:
    """From the newest first: an even sample. In order of time."""
    readings = sum(len(one.readings) for one in history)
    return [*history[:: max(len(history) // MOST_KEYFRAMES, readings // MOST_READINGS) + 1]][::-1]


class Window:
    def __init__(
        self,
        body: int,
        axes: tuple[int, ...],
        frames: Sequence[Keyframe],
        errors: SiteErrors,
        odometer: Odometer,
        held: Collection[str],
        area: Floats,
        levels: Floats = FIRST_LEVELS,
        speed: float = 0.0,
    ) -> None:
        """Ends that are neither known nor on the `body` stand still. `levels` are odometry's."""
        self.body, self.axes, self.frames, self.entries = body, axes, frames, Entries(held)
        self._odometer, self._area, self._places = odometer, area, [x for x in axes if x < HEADING]
        self._speeds = SPEEDS + np.array([speed, speed, 0, 0])
        self.poses = np.array(
            [[self.entries.of(("pose", k, x), math.inf) for x in axes] for k in range(len(frames))]
        )
        """Shape (keyframes, axes): their entries."""
        self.still: dict[int, list[int]] = {}
        """By node: the entries of its place."""
        self._frame_of = {id(one): k for k, frame in enumerate(frames) for one in frame.readings}
        self.readings = [one for frame in frames for one in frame.readings]
        self._blocks = [self._measured(own, errors) for own in by_kind(self.readings)]
        self._measuring = len(self._blocks)
        self._add_motion(levels)
        known = [end.known.pose[:HEADING] for one in self.readings for end in one.ends if end.known]
        self._references = np.array(known or [np.zeros(3)])
        lengths = [
            float(one.kind.distance(np.array(one.value))[0])
            for one in self.readings
            if isinstance(one.kind, Ranging)
        ]
        extent = float(np.ptp(self._references, axis=0).max())
        self.size = float(np.median(lengths)) if lengths else extent / 2 or 3.0
        """About the length of a link."""
        self.scale = 1.0
        """How much worse than expected the best fit's readings are."""

    def solve(self, starts: Floats) -> Minima:
        """If nothing fits as well as it should, the noise is taken to be larger."""
        blocks, sigmas = [*self._blocks, self._inside()], np.array(self.entries.sigmas)
        minima = minimise(blocks, starts, sigmas, self._signature)
        count = len(self.readings)
        spare = max(1 - np.isinf(sigmas).sum() / minima.errors.shape[1], 0.3)
        scale = 1.48 * float(np.median(np.abs(minima.errors[0, :count]))) / spare**0.5
        if scale > 1.5:
            self.scale = scale
            for k in range(self._measuring):
                blocks[k] = blocks[k]._replace(variances=blocks[k].variances * scale**2)
            minima = minimise(blocks, minima.states, sigmas, self._signature, ())
        return minima

    def covariances(self, information: Floats) -> Floats:
        """What the readings leave free gets a variance that a filter can work with."""
        widest = np.full(len(self.entries), np.inf)
        widest[self.poses[-1]] = [np.pi if axis == HEADING else 3 * self.size for axis in self.axes]
        widest[[entry for own in self.still.values() for entry in own]] = 3 * self.size
        return np.linalg.inv(information + np.diag(widest**-2)).astype(np.float64)

    def starts(self, count: int, rng: np.random.Generator) -> Floats:
        """Anywhere near the known nodes, facing any way, on the path that the odometry gives."""
        states, places = np.zeros((count, len(self.entries))), self._places

        def anywhere(number: int) -> Floats:
            near = self._references[rng.integers(len(self._references), size=(count, number))]
            spread = self.size * rng.uniform(0.2, 1.2, (count, 1, 1)) * [1.0, 1.0, 0.5]
            return np.asarray((near + spread * rng.normal(size=near.shape))[..., places])

        last = np.zeros((count, POSE))
        last[:, places] = anywhere(1)[:, 0].clip(*self._area)
        last[:, HEADING] = rng.uniform(-np.pi, np.pi, count)
        states[:, self.poses] = self.paths_to(last)
        if self.still:
            states[:, [*self.still.values()]] = anywhere(len(self.still))
        turns = np.array(self.entries.sigmas) == ANY_HEADING
        states[:, turns] = rng.uniform(-np.pi, np.pi, (count, turns.sum()))
        return states

    def paths_to(self, last: Floats) -> Floats:
        """Shape (count, keyframes, axes), for these poses at the last."""
        paths = np.repeat(last[:, None], len(self.frames), axis=1)
        if self._odometer:
            x, y, heading = np.array([self._odometer.at(one.time)[:3] for one in self.frames]).T
            place = x + 1j * y
            steps = (place - place[-1]) * np.exp(1j * (last[:, HEADING, None] - heading[-1]))
            paths += np.stack([steps.real, steps.imag, 0 * steps.real, 0 * steps.real], axis=2)
            paths[..., HEADING] += heading - heading[-1]
        return paths[..., self.axes]

    def recall(self, biases: Mapping[Link, tuple[float, float]], starts: Floats) -> None:
        """The means and sigmas that an earlier track had learnt. The starts take the means."""
        if keys := [key for key in biases if key in self.entries.index]:
            means, sigmas = np.array([biases[key] for key in keys]).T
            entries = [self.entries.index[key] for key in keys]
            rows, starts[:, entries] = np.eye(len(self.entries))[entries], means
            self._blocks.append(RowBlock(linear(rows, means), (2 * sigmas) ** 2 + 1e-9))

    def trust(self, frame: int, pose: Floats, covariance: Floats) -> None:
        """That keyframe's pose is this one, unless the body has jumped."""
        entries, axes = self.poses[frame], list(self.axes)
        root = np.linalg.inv(
            np.linalg.cholesky(covariance[np.ix_(axes, axes)] + 1e-6 * np.eye(len(axes)))
        )
        is_heading = np.array(axes) == HEADING

        def at(states: Floats) -> RowValues:
            gaps = pose[axes] - states[:, entries]
            errors = np.where(is_heading, wrapped(gaps), gaps) @ root.T
            squared = np.square(errors).sum(axis=1, keepdims=True) + 1e-12
            # Scaled so that the cost levels off at JUMP, and with it the pull.
            cost = np.logaddexp(0.0, -JUMP) - np.logaddexp(-squared / 2, -JUMP)
            factor, slopes = (
                np.sqrt(2 * np.maximum(cost, 0.0) / squared),
                np.zeros((*errors.shape, states.shape[1])),
            )
            slopes[..., entries] = root * (factor * (squared < 2 * JUMP))[..., None]
            return RowValues(errors * factor, slopes, 0 * errors)

        self._blocks.append(RowBlock(at, np.ones(len(axes)), 1.0, GAUSSIAN))

    def _blend(self, reading: Reading, end: int) -> Blend:
        if (body := reading.ends[end].body) == self.body:
            own = self.poses[self._frame_of[id(reading)]].tolist()
            return [(axis, entry, 1.0) for axis, entry in zip(self.axes, own, strict=True)]
        own = self.still[body] = [
            self.entries.of(("still", body, x), math.inf) for x in self._places
        ]
        return [(axis, entry, 1.0) for axis, entry in zip(self._places, own, strict=True)]

    def _measured(self, readings: list[Reading], errors: SiteErrors) -> RowBlock:
        rows = Rows(readings, self.entries, self._blend, lambda end: end.body != self.body)
        worth, following = np.ones(len(readings)), dict[Link, float]()
        for row, one in reversed([*enumerate(readings)]):
            apart = following.get(one.link, math.inf) - one.time
            worth[row], following[one.link] = (
                min(max(apart / INDEPENDENT_S, LEAST_WORTH), 1.0),
                one.time,
            )
            late = self._speeds * (self.frames[self._frame_of[id(one)]].time - one.time)
            for k, end in enumerate(one.ends):
                if end.body == self.body:
                    own = k * POSE + np.array(self.axes)
                    rows.covariances[row, own, own] = late[list(self.axes)] ** 2 + BLUR**2 * (
                        own % POSE < HEADING
                    )
        stated = np.array([one.sigma for one in readings])
        return RowBlock(rows.at, np.maximum(stated, errors[rows.kind].sigma) ** 2, worth)

    def _add_motion(self, levels: Floats) -> None:
        times = np.array([frame.time for frame in self.frames])
        spread = (np.diff(times)[:, None] + 0.01) * self._speeds
        strides, variances, is_free = [], [], np.ones(spread.shape, dtype=bool)
        for k in range(len(times) - 1) if self._odometer else ():
            stride, worn = self._odometer.between(times[k], times[k + 1])
            if (seconds := stride.value[3]) > 0:
                # What the rows leave out of the time went on much as the rest of it.
                left = times[k + 1] - times[k] - seconds
                rates = np.array([math.hypot(*stride.value[:2]), abs(stride.value[2])]) / seconds
                place, turn = levels * worn + (left * (rates + 0.1)) ** 2 + [stride.sigma**2, 0.0]
                self._frame_of[id(stride)], is_free[k, [0, 1, HEADING]] = k, False
                strides.append(stride)
                variances += [max(one, LEAST_STRIDE) for one in (place, place, turn)]

        def blend(stride: Reading, end: int) -> Blend:
            own = self.poses[self._frame_of[id(stride)] + end].tolist()
            return [(axis, entry, 1.0) for axis, entry in zip(self.axes, own, strict=True)]

        if strides:
            self._blocks.append(
                RowBlock(Rows(strides, self.entries, blend).at, np.array(variances))
            )
        is_free, identity = is_free[:, self.axes], np.eye(len(self.entries))
        steps = identity[self.poses[1:][is_free]] - identity[self.poses[:-1][is_free]]
        self._blocks.append(RowBlock(linear(steps), spread[:, self.axes][is_free] ** 2, 1.0, 1.5))

    def _inside(self) -> RowBlock:
        entries = self.poses[-1, : len(self._places)]
        identity = np.eye(len(self.entries))[entries]

        def at(states: Floats) -> RowValues:
            inward = states[:, entries].clip(*self._area) - states[:, entries]
            return RowValues(inward, identity * (inward != 0)[..., None], 0 * inward)

        return RowBlock(at, np.full(len(entries), GIVE**2), 1.0, 5.0)

    def _signature(self, states: Floats) -> Floats:
        ends = self.poses[[0, len(self.poses) // 2, -1]]
        places: Ints = np.append(ends[:, : len(self._places)], [*self.still.values()]).astype(int)
        turns = np.exp(1j * states[:, ends[-1, len(self._places) :]]) * 4
        return np.hstack([states[:, places] / (0.03 * self.size), turns.real, turns.imag])
