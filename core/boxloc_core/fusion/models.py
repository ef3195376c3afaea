"""The models of motion that run side by side. Which of them fit is how the motion is learnt."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.kind import Z

AGILITIES = (1e-4, 0.01, 0.1, 1.0, 10.0)
"""In m²/s³, and in rad²/s³ for the heading: from standing still to a car."""
LEVEL = 0.01
"""The share of that in z, for a body that keeps its height."""
MANOEUVRE_S = 4.0
WHEELS, TURNS = (1e-4, 1e-3, 1e-2), (1e-5, 1e-4, 2e-3, 2e-2)
"""For each metre of wear in m², and each radian in rad²: from a gyroscope to a toy's commands."""
WHEELS_S = 600.0
"""How long odometry stays as good as it is."""
LIVELY = 1.0
"""The agility between two rows of odometry."""
SLIP_EVERY_S, SLIP_S = 2000.0, 2.0
SLIPPING = np.array([0.3, 0.3])
"""The variances that a second adds, while the odometry says nothing of the motion."""


@dataclass(frozen=True, eq=False)
class Models:
    agility: Floats
    """Shape (models, 4)."""
    switching: Floats
    """Shape (models, models): the chance in a second of going from one to another."""
    first: Floats
    levels: Floats | None = None
    """Shape (models, 2), if there is odometry. The last model is that it slips."""

    def transition(self, seconds: float) -> Floats:
        leaving = self.switching.sum(axis=1)
        stays = np.exp(-leaving * seconds)
        return np.asarray(np.diag(stays) + self.switching * ((1 - stays) / leaving)[:, None])


def free_models(axes: tuple[int, ...]) -> Models:
    """Without odometry."""
    climbs = (1.0, LEVEL) if Z in axes else (1.0,)
    agility = np.array([[one, one, one * climb, one] for climb, one in product(climbs, AGILITIES)])
    rung, climb = (
        np.arange(len(agility)) % len(AGILITIES),
        np.arange(len(agility)) // len(AGILITIES),
    )
    switching = 0.1 ** (np.abs(rung - rung[:, None]) + 2.0 * (climb != climb[:, None]))
    np.fill_diagonal(switching, 0.0)
    switching /= switching.sum(axis=1, keepdims=True) * MANOEUVRE_S
    return Models(agility, switching, np.full(len(agility), 1 / len(agility)))


def wheeled_models() -> Models:
    levels = np.array([*product(WHEELS, TURNS), (WHEELS[-1], TURNS[-1])])
    agility = np.full((len(levels), 4), LIVELY)
    agility[:, Z] = np.resize(AGILITIES[1:], len(levels))
    steps = np.abs(np.log10(levels) - np.log10(levels)[:, None]).sum(axis=2)
    switching = 0.1**steps * (steps > 0)
    switching /= switching.sum(axis=1, keepdims=True) * WHEELS_S
    switching[:, -1], switching[-1] = 1 / SLIP_EVERY_S, 1 / SLIP_S / (len(levels) - 1)
    switching[-1, -1] = 0.0
    first = np.append(np.ones(len(levels) - 1), SLIP_S / SLIP_EVERY_S)
    return Models(agility, switching, first / first.sum(), levels)
