"""Any kind as a factor between the poses of rigid bodies, on which its radios sit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.model.factor import Residuals
from boxloc_core.model.kinds.kind import HEADING, Comparison, Kind, X, Y, Z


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
