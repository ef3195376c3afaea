"""How a simulated body moves and turns, and what its odometry makes of that.

A *course* has a row of x, y, z and the heading for every `STEP_S`. Its heading is not wrapped.
"""

import cmath
import math
from typing import Literal

import numpy as np

from boxloc_core.arrays import Bools, Floats

Gait = Literal["rolling", "walking", "flying"]

STEP_S = 0.02
RESPONSE_S = 0.4
"""How long a body takes to change its speed, or its rate of turn."""
FASTEST_TURN = 1.2
PAUSE_CHANCE, PAUSE_S = 0.2, 3.0


def course(
    gait: Gait, speed: float, floor: Floats, seconds: float, rng: np.random.Generator
) -> Floats:
    """From one random place between the corners of `floor` to the next. Wheels never slide."""
    count, near = round(seconds / STEP_S) + 1, max(speed, 0.5)
    place = goal = complex(*rng.uniform(floor[0, :2], floor[1, :2]))
    way, pace, turn, wait, rows = rng.uniform(-math.pi, math.pi), 0.0, 0.0, 0.0, []
    for _ in range(count):
        rows.append((place.real, place.imag, 0.0, way))
        if abs(goal - place) < near:
            goal = complex(*rng.uniform(floor[0, :2], floor[1, :2]))
            wait = PAUSE_S * (rng.random() < PAUSE_CHANCE)
        off, wait = math.remainder(cmath.phase(goal - place) - way, math.tau), wait - STEP_S
        pace += ((wait < 0) * speed * math.cos(off / 2) ** 4 - pace) * STEP_S / RESPONSE_S
        turn += ((wait < 0) * FASTEST_TURN * math.tanh(off) - turn) * STEP_S / RESPONSE_S
        place += cmath.rect(pace * STEP_S, way + turn * STEP_S / 2)
        way += turn * STEP_S
    poses: Floats = np.array(rows)
    times = np.linspace(0.0, seconds, count)
    poses[:, 2] = rng.uniform(floor[0, 2], floor[1, 2])
    if gait == "walking":
        poses[:, 3] += 0.2 * wander(times, 2.0, rng)
    elif gait == "flying":
        poses[:, 2] = np.interp(np.tanh(wander(times, 6.0, rng)), [-1, 1], floor[:, 2])
        poses[:, 3] = poses[0, 3] + 1.5 * wander(times, 8.0, rng)
    return poses


def wander(times: Floats, memory_s: float, rng: np.random.Generator) -> Floats:
    """Smooth noise with a variance of 1, which forgets itself within about `memory_s`."""
    waves = 16
    phases = np.outer(times, rng.normal(0, 1.5 / memory_s, waves)) + rng.uniform(0, math.tau, waves)
    return np.asarray(np.cos(phases).sum(axis=1) * math.sqrt(2 / waves))


def pose_at(poses: Floats, times: Floats) -> Floats:
    steps = np.arange(len(poses))
    return np.column_stack([np.interp(times / STEP_S, steps, column) for column in poses.T])


def strides(poses: Floats) -> Floats:
    """Forward, left and the turn, from each pose to the next, as the earlier one sees them."""
    (x, y, _, turn), heading = np.diff(poses, axis=0).T, poses[:-1, 3]
    cos, sin = np.cos(heading), np.sin(heading)
    return np.column_stack([cos * x + sin * y, cos * y - sin * x, turn])


def dead_reckoning(
    poses: Floats,
    noise: float,
    bias: float,
    is_slipping: Bools,
    is_carried: Bools,
    rng: np.random.Generator,
) -> Floats:
    """The course as odometry tells it. `noise` is the error after a metre, or after a radian.

    `bias` is the typical scale error, and a tenth of it the drift in radians a second.
    """
    told = strides(poses)
    metres, turned = np.hypot(told[:, 0], told[:, 1]), np.abs(told[:, 2])
    worn = np.column_stack([metres, 0.1 * metres, turned + 0.1 * metres + 0.01 * STEP_S])
    told = told * (1 + rng.normal(0, bias, 2))[[0, 0, 1]] + rng.normal(0, noise * np.sqrt(worn))
    told[is_slipping[1:]] += STEP_S * np.array([0.5, 0.0, rng.choice([-0.4, 0.4])])
    told[is_carried[1:]] = 0.0
    heading = np.append(0.0, np.cumsum(told[:, 2] + rng.normal(0, bias / 10) * STEP_S))
    place = np.append(0.0, np.cumsum((told[:, 0] + 1j * told[:, 1]) * np.exp(1j * heading[:-1])))
    return np.column_stack([place.real, place.imag, 0 * heading, heading])
