"""Robust least squares from many starts at once, for a problem that is small enough to be dense."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.fusion.rows import RowValues

WIDTH = 2.4
"""In sigmas, of the Cauchy loss: 95 % efficient on Gaussian errors."""
GAUSSIAN = 1e3
"""As a width."""
WIDENINGS = (*[30.0] * 4, *[8.0] * 3, *[3.0] * 3)
"""Of the loss in the first steps, so that a far start is pulled by all readings."""
FURTHER_STEPS = 14
SETTLED = 0.02


class RowBlock(NamedTuple):
    """Rows, each with its own variance, worth and loss."""

    at: Callable[[Floats], RowValues]
    variances: Floats
    worth: Floats | float = 1.0
    width: float = WIDTH


class Minima(NamedTuple):
    """By start, the cheapest first."""

    states: Floats
    costs: Floats
    information: Floats
    errors: Floats
    """Of every row, in sigmas."""


def linear(slopes: Floats, target: Floats | float = 0.0) -> Callable[[Floats], RowValues]:
    def at(states: Floats) -> RowValues:
        residuals = target - states @ slopes.T
        return RowValues(
            residuals, np.broadcast_to(slopes, (len(states), *slopes.shape)), 0 * residuals
        )

    return at


def minimise(
    blocks: Sequence[RowBlock],
    starts: Floats,
    sigmas: Floats,
    signature: Callable[[Floats], Floats],
    widenings: Sequence[float] = WIDENINGS,
    steps: int = FURTHER_STEPS,
) -> Minima:
    """`sigmas` are the priors' round 0; an infinite one is flat. Of starts whose `signature`s have
    come to differ by less than 1, only the best goes on."""
    variances = np.concatenate([block.variances for block in blocks])
    worth, width = (
        np.concatenate([np.broadcast_to(getattr(one, name), len(one.variances)) for one in blocks])
        for name in ("worth", "width")
    )
    precision, diagonal = sigmas**-2.0, np.arange(len(sigmas))

    def evaluated(states: Floats) -> list[Floats]:
        parts = zip(*(block.at(states) for block in blocks), strict=True)
        residuals, slopes, doubts = (np.concatenate(part, axis=1) for part in parts)
        roots = (variances + doubts) ** -0.5
        rest = np.log1p(doubts / variances) @ worth / 2 + states**2 @ precision / 2
        return [states, residuals * roots, slopes * roots[..., None], rest]

    def cost(point: list[Floats], widening: float) -> Floats:
        scale = (width * widening) ** 2
        return np.asarray(np.log1p(point[1] ** 2 / scale) @ (worth * scale / 2) + point[3])

    def system(point: list[Floats], widening: float) -> tuple[Floats, Floats]:
        states, errors, slopes, _ = point
        weighted = (
            slopes.swapaxes(1, 2) * (worth / (1 + (errors / (width * widening)) ** 2))[:, None]
        )
        information = weighted @ slopes
        information[:, diagonal, diagonal] += precision + 1e-9
        return information, (weighted @ errors[..., None])[..., 0] - states * precision

    point, damping = evaluated(starts), np.full(len(starts), 1e-2)
    for count, widening in enumerate((*widenings, *[1.0] * steps)):
        information, forces = system(point, widening)
        information[:, diagonal, diagonal] *= 1 + damping[:, None]
        step = np.linalg.solve(information, forces[..., None])[..., 0]
        trial = evaluated(point[0] + step)
        before, after = cost(point, widening), cost(trial, widening)
        is_better = after < before
        for own, tried in zip(point, trial, strict=True):
            own[is_better] = tried[is_better]
        damping = np.where(is_better, damping * 0.15, np.maximum(damping * 10, 1e-3))
        order = np.argsort(np.fmin(before, after))
        marks = signature(point[0][order])
        is_alike = np.abs(marks - marks[:, None]).max(axis=2) < 1
        kept = order[~np.tril(is_alike, -1).any(axis=1)]
        point, damping = [one[kept] for one in point], damping[kept]
        if count >= len(widenings) and (step * forces).sum(axis=1)[kept].max() < SETTLED:
            break
    return Minima(point[0], cost(point, 1.0), system(point, 1.0)[0], point[1])
