"""How a node may move: a bank of models, from standing still to swerving hard.

The straight ones have constant velocity with white acceleration, and the others are coordinated
turns (Bar-Shalom et al. 2001, 6.2.2 and 11.7). The data choose among them, so nobody has to say
how sharply a node moves.
"""

from functools import lru_cache

import numpy as np

from boxloc_core.arrays import Floats

AGILITIES = np.array([0.0, 3e-4, 3e-3, 0.03, 0.3, 3.0, 30.0])
"""Each straight model's spectral density of acceleration, in m²/s³. The first stands still."""
LIVELIEST = len(AGILITIES) - 1
TURN_RATES = np.array([0.0, 0.35, -0.35, 1.2, -1.2])
"""In radians a second, of the models that keep their speed."""
SWERVES = np.array([0.01, 0.02, 0.02, 0.2, 0.2])
"""The spectral density of their heading, in rad²/s."""
SURGE = 0.2
"""Their speed is so much steadier than their heading, in variance."""
FIRST_WEIGHTS = np.array([0.1, 0.1, 0.1, 0.1, 0.15, 0.15, 0.05, *[0.05] * 5])
FIRST_SPEED_SIGMA = 2.0
CHANGES_A_SECOND = 0.5
"""How often a node draws its model anew."""
FIRST_EXPERIENCE_S, MEMORY_S = 1.0, 60.0
HASTE = 3.0
"""At first, what is learnt counts for so much more than its time, so that the guess soon fades."""
FLOOR = 1e-3
"""No model is ever given less than this share of its first weight."""
SPILL = 0.02
"""A model is given at least this share of the time that the next calmer or livelier one has had."""
MOMENTUM_S = 4.0
"""Without ranges, a node is not assumed to hold its course for longer than this."""


class Habits:
    """The share of its time that a node has spent in each model, which it is expected to keep."""

    def __init__(self) -> None:
        self.shares, self._experience_s = FIRST_WEIGHTS, FIRST_EXPERIENCE_S

    def learn(self, weights: Floats, seconds: float) -> None:
        seconds = min(seconds, 1.0)
        self._experience_s = min(self._experience_s + seconds / HASTE, MEMORY_S)
        self.shares = self.shares + (weights - self.shares) * seconds / self._experience_s

    def switching(self, seconds: float) -> Floats:
        """The chance to be in the column's model after so long in the row's."""
        chances, first = self.shares + FLOOR * FIRST_WEIGHTS, len(AGILITIES)
        chances[:first] = np.convolve(chances[:first], [SPILL, 1.0, SPILL], "same")
        chances[first:] += SPILL * chances[first:].sum()
        # Left and right are equally likely.
        chances[first + 1 :] = np.repeat(chances[first + 1 :].reshape(-1, 2).mean(axis=1), 2)
        kept = np.exp(-CHANGES_A_SECOND * seconds)
        return np.asarray(kept * np.eye(len(chances)) + (1 - kept) * chances / chances.sum())


def agilities(velocity: Floats) -> Floats:
    """By model, the agility of a straight model that would be about as far off after a second."""
    return np.append(AGILITIES, (velocity @ velocity) * (SWERVES + TURN_RATES**2) / 2)


def dynamics(
    seconds: float, free: tuple[bool, ...], velocity: Floats, *, coasting: bool
) -> tuple[Floats, Floats]:
    """Each model's transition and process noise, over position and then velocity.

    `free` says along which axes the node can move at all.
    """
    steps, shape = _steps(seconds, free, coasting), _shape(seconds)
    square, axes = velocity @ velocity, np.diag(np.array(free, dtype=float))
    across = (square + 1e-3) * axes - (1 - SURGE) * np.outer(velocity, velocity)
    spread = np.concatenate([AGILITIES[:, None, None] * axes, SWERVES[:, None, None] * across])
    return steps, (shape[:, None, :, None] * spread[:, None, :, None, :]).reshape(steps.shape)


@lru_cache(maxsize=64)
def straight(seconds: float, free: tuple[bool, ...]) -> tuple[Floats, Floats]:
    """The same for a constant velocity, with an agility of 1."""
    axes = np.diag(np.array(free, dtype=float))
    return _steps(seconds, free, False)[1], np.kron(_shape(seconds), axes)


def _shape(seconds: float) -> Floats:
    return np.array([[seconds**3 / 3, seconds**2 / 2], [seconds**2 / 2, seconds]])


@lru_cache(maxsize=64)
def _steps(seconds: float, free: tuple[bool, ...], coasting: bool) -> Floats:
    dim, drag = len(free), 1 / MOMENTUM_S if coasting else 1e-9
    turns = np.append(np.zeros(len(AGILITIES)), TURN_RATES * all(free[:2]))
    steps = np.tile(np.eye(2 * dim), (len(turns), 1, 1))
    rates = 1j * turns - drag  # With x and y as one complex number, a turn is a product.
    for rows, factors in ((0, np.expm1(rates * seconds) / rates), (dim, np.exp(rates * seconds))):
        steps[:, rows : rows + dim, dim:] = factors[1].real * np.eye(dim)
        plane = [[factors.real, -factors.imag], [factors.imag, factors.real]]
        steps[:, rows : rows + 2, dim : dim + 2] = np.moveaxis(np.array(plane), -1, 0)
    steps[0, :, dim:] = 0.0
    return steps
