"""Moving nodes in scenes of no family: the seed picks the site, the motion, the radio and faults.

They are for finding what a method gets wrong, so nothing promises that every node can be located.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from boxloc.network.model import Network, TruePaths
from boxloc.network.presets import ranged_network
from boxloc.network.sites import generator
from boxloc_core.arrays import Bools, Floats, Ints
from boxloc_core.model.kinds.rssi import PathLoss
from boxloc_core.model.measurements import Measurements

Rng = np.random.Generator

ANY_SCENE = "any-scene"
TRUTH_STEP_S = 0.05
MOST_READINGS = 30_000
SPEEDS = {"walking": 1.2, "stop and go": 1.0, "driving": 6.0, "flying": 2.0}
LAYOUTS = ("room", "room", "hall", "corridor", "tight group", "ceiling")


def random_scene(seed: int) -> Network:
    rng = generator(seed)
    layout, gait = str(rng.choice(LAYOUTS)), str(rng.choice([*SPEEDS]))
    side = (
        float(rng.uniform(6, 25)) * (3 if gait == "driving" else 1) * (2 if layout == "hall" else 1)
    )
    anchors, floor, radio_range = _site(layout, side, gait == "flying" or layout == "ceiling", rng)
    tags, rate = int(rng.choice([1, 1, 1, 3, 6])), float(rng.choice([0.2, 1, 2, 5, 10, 10, 100]))
    rare = rng.spawn(1)[0]
    if rare.random() < 0.06:
        tags, rate = int(rare.integers(10, 17)), 2.0
    elif rare.random() < 0.06:
        tags, rate = 1, float(rare.choice([0.1, 1000]))
    pairs = [(a, b) for a in range(len(anchors), len(anchors) + tags) for b in range(a)]
    seconds = float(np.clip(MOST_READINGS / rate / len(pairs), 30, 90 if rate > 0.5 else 600))
    seconds = seconds if tags < 10 and rate < 1000 else 20.0
    times = np.arange(0, seconds + 6, TRUTH_STEP_S).round(3)
    paths = np.array([_path(times, floor, gait, rng) for _ in range(tags)])
    places = np.concatenate([np.repeat(anchors[:, None], len(times), axis=1), paths])
    if rare.random() < 0.06:  # An anchor is knocked, and later put back.
        places[0, _spell(times, rare), :2] += rare.normal(0, 0.7, 2)
    rate = rate if rate == 1000 else min(rate, MOST_READINGS / seconds / len(pairs))
    link, time = _schedule(len(pairs), seconds, rate, rng)
    a, b = np.array(pairs)[link].T
    step, along = np.divmod(time / TRUTH_STEP_S, 1.0)
    gaps = (places[a, step.astype(int) + k] - places[b, step.astype(int) + k] for k in (0, 1))
    length = np.linalg.norm(next(gaps) * (1 - along[:, None]) + next(gaps) * along[:, None], axis=1)
    if anchors.shape[1] == 2 and rare.random() < 0.1:  # Nobody said that the anchors hang higher.
        length = np.hypot(length, (b < len(anchors)) * rare.uniform(0.3, 1.5))
    readings = Measurements(a, b, length, np.full(len(a), np.nan), time)
    is_heard = length < radio_range
    if rare.random() < 0.1:  # An anchor is switched off for a while.
        is_heard &= ~((b == 1) & _spell(time, rare))
    if rng.random() < 0.2:
        is_heard &= np.abs(time - seconds / 2) > seconds * rng.uniform(0.03, 0.15)
    readings = _measured(readings.only(is_heard), link[is_heard], rng)
    if rare.random() < 0.1:  # A radio repeats its last value.
        stuck = np.flatnonzero((link[is_heard] == 2) & _spell(time, rare)[is_heard])
        readings.value[stuck] = readings.value[stuck[:1]]
    still = np.vstack([anchors, np.full((tags, anchors.shape[1]), np.nan)])
    return replace(
        ranged_network(ANY_SCENE, still, len(anchors), a, b, length),
        readings=readings,
        path_loss=readings.kind if isinstance(readings.kind, PathLoss) else None,
        truth=None,
        true_paths=TruePaths(
            np.repeat(len(anchors) + np.arange(tags), len(times)),
            np.tile(times, tags),
            paths.reshape(-1, anchors.shape[1]).round(4),
        ),
    )


def _site(layout: str, side: float, is_3d: bool, rng: Rng) -> tuple[Floats, Floats, float]:
    """The anchors, the corners of where nodes go, and the radio range."""
    count = int(rng.integers(3, 9)) + is_3d + 4 * (layout == "hall")
    size = np.array(
        [4 * side, side / 4] if layout == "corridor" else [side, side * rng.uniform(0.5, 1)]
    )
    angle = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.6, count)) / count
    ring = np.column_stack([np.cos(angle), np.sin(angle)])
    anchors = (ring / np.abs(ring).max(axis=1, keepdims=True) + 1) / 2 * size
    if layout == "tight group":
        anchors = anchors * rng.uniform(0.1, 0.25)
    elif layout == "corridor":
        anchors[:, 0] = (np.arange(count) + 0.5) / count * size[0]
        anchors[:, 1] = size[1] * (np.arange(count) % 2) * rng.choice([0.1, 1.0])
    floor = np.array([0.05 * size, 0.95 * size])
    if is_3d:
        heights = rng.uniform(2.9, 3.1, count) if layout == "ceiling" else rng.uniform(0, 4, count)
        anchors, floor = np.column_stack([anchors, heights]), np.column_stack([floor, [0.5, 2.2]])
    return anchors, floor, {"corridor": 2.0 * side, "hall": 0.7 * side}.get(layout, math.inf)


def _path(times: Floats, floor: Floats, gait: str, rng: Rng) -> Floats:
    """From one random place to the next, with the corners rounded."""
    when, stops = [0.0], [rng.uniform(*floor)]
    while when[-1] <= times[-1]:
        if gait == "stop and go":
            when.append(when[-1] + 0.5 + rng.exponential(8))
            stops.append(stops[-1])
        stops.append(rng.uniform(*floor))
        metres = float(np.linalg.norm(stops[-1] - stops[-2]))
        when.append(when[-1] + 1 + metres / SPEEDS[gait] / rng.uniform(0.6, 1.2))
    path = PchipInterpolator(when, stops)(times)
    return np.asarray(gaussian_filter1d(path, 0.3 / TRUTH_STEP_S, axis=0, mode="nearest"))


def _spell(time: Floats, rng: Rng) -> Bools:
    """A stretch in the middle of the log."""
    start = rng.uniform(0.2, 0.5)
    return np.asarray((time / time.max() > start) & (time / time.max() < start + 0.3))


def _schedule(links: int, seconds: float, rate: float, rng: Rng) -> tuple[Ints, Floats]:
    """All links in a burst, or one at a time."""
    cycle, link = np.divmod(np.arange(int(seconds * rate) * links), links)
    return link, ((cycle + link / links * (rng.random() < 0.5)) / rate).round(4)


def _measured(exact: Measurements, link: Ints, rng: Rng) -> Measurements:
    assert exact.time is not None
    count, time = len(link), exact.time

    def lasting(seconds: float) -> Floats:
        knots = gaussian_filter1d(
            rng.normal(size=(link.max() + 1, int(4 * time.max() / seconds) + 2)), 2.0, mode="wrap"
        )
        return np.asarray(knots[link, (4 * time / seconds).astype(int)] / knots.std())

    if rng.random() < 0.1:
        model, shadows = PathLoss(-40.0, 2.2, 3.0), lasting(5.0)
        rssi = model.p0 - 10 * model.exponent * np.log10(exact.value)
        rssi += model.sigma_db * (0.8 * rng.normal(size=count) + 0.6 * shadows)
        return replace(exact, value=rssi.round(), kind=model)
    sigma = float(rng.choice([0.03, 0.05, 0.1, 0.3]))
    delays, scale = rng.normal(0.1, 0.1, exact.a.max() + 1), rng.normal(0, 0.02)
    is_blocked = lasting(6.0) > 1.5
    errors = {
        "errors that last": (0.5, sigma * lasting(float(rng.uniform(2, 20)))),
        "delays": (0.4, delays[exact.a] + delays[exact.b]),
        "a scale error": (0.2, scale * exact.value),
        "long readings": (0.3, (rng.random(count) < 0.1) * rng.uniform(0.5, 6, count)),
        "blocked links": (0.3, is_blocked * (0.5 + rng.exponential(0.5, count))),
        "a biased anchor": (0.1, (exact.b == 0) * (time > time.max() / 2) * rng.uniform(0.5, 2)),
    }
    faults = [name for name, (chance, _) in errors.items() if rng.random() < chance]
    metres = exact.value + rng.normal(0, sigma, count) + sum(errors[name][1] for name in faults)
    step = float(rng.choice([0.001, 0.01, 0.1, 1.0], p=[0.4, 0.4, 0.15, 0.05]))
    rounded = (np.round(metres / step) * step).round(3)
    return replace(exact, value=rounded)
