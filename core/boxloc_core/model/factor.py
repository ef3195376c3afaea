"""A factor says how well some variables fit, for many measurements at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.kind import HEADING, Comparison, Kind, X, Y, Z


class Residuals(NamedTuple):
    values: Floats
    """Shape (count, size): measured less predicted."""
    jacobians: Sequence[Floats]
    """For each variable, shape (count, size, its size): how the prediction follows it."""


class Factor(Protocol):
    def __call__(self, variables: Sequence[Floats], /) -> Residuals:
        """Each variable has the shape (count, its size)."""


def numerical_jacobians(
    factor: Factor, variables: Sequence[Floats], step: float = 1e-6
) -> list[Floats]:
    """By central differences, to check the written ones against."""

    def slope(which: int, shift: Floats) -> Floats:
        before, after = (
            factor([one + sign * shift if k == which else one for k, one in enumerate(variables)])
            for sign in (-1, 1)
        )
        return (before.values - after.values) / (2 * step)

    return [
        np.stack([slope(which, shift) for shift in step * np.eye(one.shape[1])], axis=2)
        for which, one in enumerate(variables)
    ]


def mounted(kind: Kind, value: Floats, poses: Floats, arms: Floats, biases: Floats) -> Comparison:
    """As `Kind.compare`, for the poses of bodies. `arms` has each end's place on its body."""
    if not arms.any():
        return kind.compare(value, poses, biases)
    level = (arms[..., X] + 1j * arms[..., Y]) * np.exp(1j * poses[..., HEADING])
    radios = poses.copy()
    radios[..., X] += level.real
    radios[..., Y] += level.imag
    radios[..., Z] += arms[..., Z]
    found = kind.compare(value, radios, biases)
    slopes, level = found.by_pose, level[..., None, :]
    slopes[..., HEADING] += slopes[..., Y] * level.real - slopes[..., X] * level.imag
    return found


@dataclass(frozen=True, eq=False)
class PoseFactor:
    """Of any kind. It joins a pose for each end, and then each of the kind's biases."""

    kind: Kind
    value: Floats
    arms: Floats

    def __call__(self, variables: Sequence[Floats], /) -> Residuals:
        poses, rest = np.stack(variables[: self.kind.ends], axis=1), variables[self.kind.ends :]
        biases = np.hstack([np.zeros((len(poses), 0)), *rest])
        residuals, by_pose, by_bias = mounted(self.kind, self.value, poses, self.arms, biases)
        return Residuals(
            residuals, [*np.moveaxis(by_pose, 2, 0), *np.moveaxis(by_bias, 2, 0)[..., None]]
        )
