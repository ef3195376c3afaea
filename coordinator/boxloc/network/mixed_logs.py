"""The log of a `Mixture`, with its truth.

The geometry is written apart from the model's on purpose, so that a wrong sign there shows.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import TypeVar

import numpy as np

from boxloc.errors import InputError
from boxloc.limits import MAX_ROWS
from boxloc.network.courses import STEP_S, course, dead_reckoning, pose_at, strides, wander
from boxloc.network.mixtures import Mixture, Spell
from boxloc.network.model import Mount, Network, TruePaths
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.model.kinds.bearing import Azimuth, Elevation
from boxloc_core.model.kinds.height import Height
from boxloc_core.model.kinds.kind import Angle, Kind
from boxloc_core.model.kinds.odometry import ODOMETRY, Speeds
from boxloc_core.model.kinds.range import RANGING
from boxloc_core.model.kinds.tdoa import TimeDifference
from boxloc_core.model.measurements import Measurements, batch_of

Of = TypeVar("Of", bound=Kind)

TRUTH_STEPS = 5
LASTING_S = 5.0


def mixed_log(scene: Mixture, seed: int) -> Network:
    links = scene.bodies * scene.radios * (scene.anchors + scene.bodies)
    if links * scene.seconds * (scene.range_hz + scene.bearing_hz + scene.tdoa_hz) > MAX_ROWS:
        raise InputError(f"that makes over {MAX_ROWS:,} readings; ask for fewer nodes")
    site = Instruments(scene, np.random.default_rng(seed))
    others = (*site.odometry(), *site.bearings(), site.differences(), site.heights())
    dim, first = 3 if scene.space == "3D" else 2, site.poses[:, 0].round(4)
    paths = site.poses[site.bodies, ::TRUTH_STEPS, :dim].round(4)
    times = site.times[::TRUTH_STEPS].round(3)
    facing = site.anchors[scene.unknown_headings :] if site.anchors_take_bearings else []
    return Network(
        name=scene.name,
        ids=tuple(site.ids),
        readings=site.ranges(),
        others=tuple(filter(len, others)),
        anchors=np.where(np.arange(len(first))[:, None] < scene.anchors, first[:, :dim], np.nan),
        anchor_sigma=np.zeros(len(first)),
        heights=first[:, 2] if scene.space == "known heights" else None,
        headings={site.ids[anchor]: float(first[anchor, 3]) for anchor in facing},
        mounts=site.mounts,
        true_paths=TruePaths(
            np.repeat(site.bodies, len(times)), np.tile(times, len(paths)), paths.reshape(-1, dim)
        ),
    )


class Instruments:
    """Every node's true course, and what each instrument reads of them."""

    def __init__(self, scene: Mixture, rng: np.random.Generator) -> None:
        self.scene, self.rng = scene, rng
        self.times = np.linspace(0.0, scene.seconds, round(scene.seconds / STEP_S) + 1)
        self.anchors = [*range(scene.anchors)]
        self.anchors_take_bearings = scene.bearing_hz > 0 and scene.view is None
        self.ids = [f"A{anchor + 1}" for anchor in self.anchors]
        self.bodies: list[int] = []
        self.mounts: dict[str, Mount] = {}
        tall = scene.space != "2D"
        courses = [np.tile(pose, (len(self.times), 1)) for pose in _on_the_rim(scene, rng)]
        floor = np.array([[0.1, 0.1, 0.0], [0.9, 0.9, 0.0]]) * scene.side
        floor[:, 2] = 0.5 * tall, (2.5 if scene.gait == "flying" else 1.5) * tall
        for body in (f"S{number + 1}" for number in range(scene.bodies)):
            self.bodies.append(len(self.ids))
            self.ids.append(body)
            courses.append(poses := course(scene.gait, scene.speed, floor, scene.seconds, rng))
            size, first = rng.uniform(0.25, 0.6), rng.uniform(0, math.tau)
            for k in range(scene.radios if scene.radios > 1 else 0):
                angle, up = first + math.tau * k / scene.radios, tall * rng.uniform(0, 0.3)
                x, y, z = np.round([size * math.cos(angle), size * math.sin(angle), up], 2).tolist()
                self.ids.append(body + "abcdefgh"[k])
                self.mounts[self.ids[-1]] = Mount(body, (x, y, z))
                courses.append(_carried_at(poses, x, y, z))
        self.poses = np.array(courses)
        self.radios = [self.ids.index(radio) for radio in self.mounts] or self.bodies
        self._delays = scene.is_biased * rng.normal(0.05, 0.06, len(courses))
        self._glimpses = [(a, b) for a in self.bodies for b in self.anchors + self.bodies if a != b]

    def ranges(self) -> Measurements:
        scene, firsts = self.scene, self.radios[:: self.scene.radios]
        if scene.cameras:
            ends, time = self._sightings()
        else:
            peers = [(a, b) for a in firsts for b in firsts if b < a]
            ends, time = self._heard([*product(self.radios, self.anchors), *peers], scene.range_hz)
        metres = self._distance(ends, time) * (1 + scene.is_biased * self.rng.normal(0, 0.01))
        metres += self._delays[ends].sum(axis=1)
        return self._read(RANGING, ends, time, metres, (0.5, 6.0))

    def bearings(self) -> Iterator[Measurements[Kind]]:
        ends, time = self._sightings()
        ahead, left, up = self._seen(ends, time)
        turn, tilt = self.scene.is_biased * self.rng.normal(0, 0.015, (2, len(self.ids)))
        azimuth = np.arctan2(left, ahead) + turn[ends[:, 0]]
        yield self._read(Azimuth(), ends, time, azimuth, (-math.pi, math.pi))
        if self.scene.elevations:
            elevation = np.arctan2(up, np.hypot(ahead, left)) + tilt[ends[:, 0]]
            yield self._read(Elevation(), ends, time, elevation, (-0.7, 0.7))

    def differences(self) -> Measurements[Kind]:
        """Between each anchor and the one before it."""
        links = [(tag, a, self.anchors[a - 1]) for tag in self.radios for a in self.anchors]
        ends, time = self._heard(links, self.scene.tdoa_hz, 3)
        to_a, to_b = (
            self._distance(ends[:, [0, k]], time) + self._delays[ends[:, k]] for k in (1, 2)
        )
        return self._read(TimeDifference(), ends, time, to_a - to_b, (-4.0, 4.0))

    def heights(self) -> Measurements[Kind]:
        ends, time = self._schedule([(body,) for body in self.bodies], self.scene.height_hz, 1)
        return self._read(Height(), ends, time, self._at(ends[:, 0], time)[:, 2], (-1.0, 1.0))

    def odometry(self) -> Iterator[Measurements[Kind]]:
        scene = self.scene
        if not scene.odometry_hz:
            return
        ends, time = self._schedule([(body,) for body in self.bodies], scene.odometry_hz, 1)
        rows = np.zeros((len(time), 2 if scene.as_speeds else 3))
        for body in self.bodies:
            slips, carried = (
                _during(spell, self.times) & (body == self.bodies[0])
                for spell in (scene.slip, scene.carried)
            )
            told = dead_reckoning(
                self.poses[body],
                scene.odometry_sigma,
                scene.odometry_bias,
                slips,
                carried,
                self.rng,
            )
            own = np.flatnonzero(ends[:, 0] == body)
            if scene.as_speeds:
                totals = np.cumsum(np.vstack([np.zeros(3), strides(told)]), axis=0)[:, [0, 2]]
                rows[own[1:]] = np.diff(pose_at(totals, time[own]), axis=0) * scene.odometry_hz
            else:
                rows[own[1:]] = strides(pose_at(told, time[own]))
        kind = Speeds() if scene.as_speeds else ODOMETRY
        yield batch_of(kind, ends, rows.round(6), time * np.nan, time)

    def _schedule(
        self, links: Sequence[Sequence[int]], rate: float, width: int
    ) -> tuple[Ints, Floats]:
        """The ends and the time of each reading."""
        cycle, link = np.divmod(np.arange(int(self.scene.seconds * rate) * len(links)), len(links))
        time = (cycle + self.scene.in_turns * link / len(links)) / (rate or 1.0)
        return np.array(links, dtype=np.int64).reshape(-1, width)[link], time.round(4)

    def _heard(
        self, links: Sequence[Sequence[int]], rate: float, width: int = 2
    ) -> tuple[Ints, Floats]:
        ends, time = self._schedule(links, rate, width)
        is_heard = ~_during(self.scene.gap, time)
        for k in range(1, width):
            is_heard &= self._distance(ends[:, [0, k]], time) < self.scene.radio_range
        return ends[is_heard], time[is_heard]

    def _sightings(self) -> tuple[Ints, Floats]:
        if self.scene.view is None:
            return self._heard([*product(self.anchors, self.radios)], self.scene.bearing_hz)
        ends, time = self._heard(self._glimpses, self.scene.bearing_hz)
        ahead, left, _ = self._seen(ends, time)
        in_view = np.abs(np.arctan2(left, ahead)) <= self.scene.view
        return ends[in_view], time[in_view]

    def _at(self, nodes: Ints, time: Floats) -> Floats:
        step, along = np.divmod(time / STEP_S, 1.0)
        before, after = (self.poses[nodes, step.astype(int) + k] for k in (0, 1))
        return np.asarray(before + along[:, None] * (after - before))

    def _seen(self, ends: Ints, time: Floats) -> Floats:
        """How far the second end is ahead of the first, to its left, and above it."""
        observer = self._at(ends[:, 0], time)
        x, y, z, _ = (self._at(ends[:, 1], time) - observer).T
        cos, sin = np.cos(observer[:, 3]), np.sin(observer[:, 3])
        return np.array([cos * x + sin * y, cos * y - sin * x, z])

    def _distance(self, ends: Ints, time: Floats) -> Floats:
        return np.asarray(np.linalg.norm(self._seen(ends, time), axis=0))

    def _read(
        self, kind: Of, ends: Ints, time: Floats, exact: Floats, wild: tuple[float, float]
    ) -> Measurements[Of]:
        """A wild reading is off by something between the bounds of `wild`."""
        scene, rng, count = self.scene, self.rng, len(time)
        noise = rng.normal(size=count)
        for link in np.unique(ends, axis=0) if scene.lasting else ():
            own = (ends == link).all(axis=1)
            noise[own] += scene.lasting * wander(time[own], LASTING_S, rng)
        value = exact + (rng.random(count) < scene.wild_share) * rng.uniform(*wild, count)
        if isinstance(kind, Angle):
            value = np.angle(np.exp(1j * (value + scene.angle_sigma * noise)))
        else:
            value += scene.sigma * noise
        if isinstance(kind, Elevation):
            value = np.clip(value, -1.57, 1.57)
        return batch_of(kind, ends, value.round(4)[:, None], time * np.nan, time)


def _on_the_rim(scene: Mixture, rng: np.random.Generator) -> Floats:
    """The anchors' poses. They face roughly inward; in 3D, every other one is near the floor."""
    number = np.arange(scene.anchors)
    angle = math.tau * (number + rng.uniform(-0.2, 0.2, scene.anchors)) / scene.anchors + 0.8
    ring = np.column_stack([np.cos(angle), np.sin(angle)])
    places = (ring / np.abs(ring).max(axis=1, keepdims=True) + 1) / 2 * scene.side
    z = rng.uniform(2.6, 3.4, scene.anchors) - 2.5 * (number % 2) * (scene.space == "3D")
    heading = np.angle(-np.exp(1j * (angle + rng.normal(0, 0.3, scene.anchors))))
    return np.column_stack([places, z * (scene.space != "2D"), heading]).round(3)


def _carried_at(poses: Floats, forward: float, left: float, up: float) -> Floats:
    cos, sin = np.cos(poses[:, 3]), np.sin(poses[:, 3])
    arm = [forward * cos - left * sin, forward * sin + left * cos, up + 0 * cos, 0 * cos]
    return poses + np.column_stack(arm)


def _during(spell: Spell, times: Floats) -> Bools:
    return (times >= spell[0]) & (times < spell[1])
