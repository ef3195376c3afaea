"""A factor says how well some variables fit, for many measurements at once."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from boxloc_core.arrays import Floats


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
