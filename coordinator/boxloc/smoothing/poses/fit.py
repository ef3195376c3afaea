"""Poses, still places, lasting errors and biases, fitted together under one set of parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from boxloc.smoothing.fit import ANYWHERE, FASTEST, MOTION, READINGS_AT_ONCE
from boxloc.smoothing.least_squares import Optimum, Term
from boxloc.smoothing.poses.frames import gauge
from boxloc.smoothing.poses.layout import PoseLayout
from boxloc_core.arrays import Bools, Floats
from boxloc_core.fusion.models import SLIPPING
from boxloc_core.fusion.rows import ANY_HEADING
from boxloc_core.fusion.search import GIVE
from boxloc_core.model.bodies import PoseFactor
from boxloc_core.model.factor import Residuals
from boxloc_core.model.kinds.kind import HEADING, POSE, Kind
from boxloc_core.model.kinds.odometry import ODOMETRY
from boxloc_core.model.measurements import Measurements
from boxloc_core.model.noise import Noise
from boxloc_core.model.priors import GaussianPrior, InsideArea
from boxloc_core.model.variables import Variables

STRIDES, FIRST_SERIES = 0, MOTION + 1
"""Places among the terms. Each series has two: its points, and its lasting errors."""
WIDTH = 3.0
"""In sigmas, of the Cauchy loss."""


class Levels(NamedTuple):
    """Of one kind's errors."""

    fresh: Noise
    lasting: float
    roughness: Floats
    """Each normal point's fresh sigma, as a multiple of the usual one."""

    @property
    def sigma(self) -> float:
        return float(np.hypot(self.fresh.sigma, self.lasting))


@dataclass(frozen=True, eq=False)
class PoseFit:
    layout: PoseLayout
    state: Floats
    reach: float
    points: Sequence[Measurements[Kind]]
    levels: Sequence[Levels]
    """By series."""
    agility: Floats
    wheels: Floats
    """Shape (nodes, 2): the variance of the place and of the heading, for each unit of wear."""
    slips: Bools
    """By stride."""
    bumps: Floats | float = 1.0
    """By stride: how many times larger those variances are there."""
    shrinking: Floats | float = 0.0
    """How the motion model pulls at the border, which is taken back."""
    is_rough: bool = True
    """While the paths may be far off, the losses pull from anywhere."""

    def but(self, **changes: Any) -> "PoseFit":
        return replace(self, **changes)

    @cached_property
    def optimum(self) -> Optimum:
        layout = self.layout
        terms = [self._strides(), layout.unknowns.motion_term(self.agility)]
        for index, (chains, levels) in enumerate(zip(layout.chains, self.levels, strict=True)):
            count = len(chains.steps)
            lasting = GaussianPrior.round(np.zeros((count, 1)), np.full(count, levels.lasting))
            terms += [self._points(index), Term(lasting, [chains.steps])]
        terms += self._priors()
        return Optimum(terms, self.state, layout.columns, len(layout.entries), layout.banded)

    def descended(self, steps: int) -> "PoseFit":
        stiffness = np.full(len(self.layout.entries), (0.03 * self.reach) ** -2)
        return self.but(state=self.optimum.descend(steps, stiffness).state)

    def residuals(self, batch: Measurements[Kind]) -> Floats:
        """Of any readings, with their lasting errors in."""
        parts = [np.zeros(0)]
        for first in range(0, len(batch), READINGS_AT_ONCE):
            some = batch.only(slice(first, first + READINGS_AT_ONCE))
            variables = [one.read(self.state) for one in self.layout.variables_of(some)]
            parts.append(self._factor(some)(variables).values.ravel())
        return np.concatenate(parts)

    def errors(self, index: int) -> Floats:
        """Of a series' normal points, with their lasting errors in, in sigmas."""
        levels, part = self.levels[index], self.optimum.parts[FIRST_SERIES + 2 * index]
        whole = part.residuals + self.state[self.layout.chains[index].of_point]
        return np.asarray(whole / np.hypot(levels.fresh.sigma * levels.roughness, levels.lasting))

    @cached_property
    def stride_variances(self) -> Floats:
        """Shape (strides, 3), unless it slips."""
        strides = self.layout.strides
        wheels = (self.wheels[self.layout.unknowns.node[strides.knot]].T * self.bumps).T
        return np.asarray(wheels * strides.wear + strides.anyway)[:, [0, 0, 1]]

    def _factor(self, batch: Measurements[Kind]) -> PoseFactor:
        return PoseFactor(batch.kind, batch.rows, self.layout.log.network.arms[batch.ends])

    def _points(self, index: int) -> Term:
        (noise, _, roughness), factor = self.levels[index], self._factor(self.points[index])
        is_rough = self.is_rough  # The loss must not hold `self`, or no fit would ever be freed.

        def with_lasting(variables: Sequence[Floats]) -> Residuals:
            values, jacobians = factor(variables[:-1])
            return Residuals(values - variables[-1], [*jacobians, np.ones((len(values), 1, 1))])

        def loss(residuals: Floats) -> tuple[Floats, Floats, Floats]:
            if is_rough:
                variances = (roughness * noise.sigma) ** 2
                growth = 1 + residuals**2 / variances / WIDTH**2
                return WIDTH**2 / 2 * np.log(growth), 1 / growth / variances, residuals
            costs, weights, fitted = noise.weigh(residuals / roughness)
            return costs, weights / roughness**2, fitted * roughness

        lasting = Variables.at(self.layout.chains[index].of_point[:, None])
        return Term(with_lasting, [*self.layout.variables[index], lasting], loss)

    def _strides(self) -> Term:
        strides, width = self.layout.strides, 10 * WIDTH if self.is_rough else WIDTH
        slipping = (self.slips * strides.value[:, 3])[:, None] * SLIPPING[[0, 0, 1]]
        variances = self.stride_variances + slipping

        def loss(residuals: Floats) -> tuple[Floats, Floats, Floats]:
            growth = 1 + (residuals.reshape(-1, 3) ** 2 / variances).sum(axis=1) / width**2
            costs = np.repeat(width**2 / 6 * np.log(growth), 3)
            return costs, (1 / growth[:, None] / variances).ravel(), residuals

        factor = PoseFactor(ODOMETRY, strides.value, np.zeros(1))
        return Term(factor, strides.variables, loss)

    def _priors(self) -> list[Term]:
        layout, log, unknowns = self.layout, self.layout.log, self.layout.unknowns
        sigma = np.where(layout.sigmas > 0, layout.sigmas, ANYWHERE * self.reach)
        sigma[(layout.sigmas > 0) & (sigma != ANY_HEADING)] /= log.overcount**0.5
        mean = np.where((sigma == ANY_HEADING) | (layout.sigmas == 0), self.state, 0.0)
        places, taped = unknowns.points[:, : log.dim], log.network.is_anchor
        mean[places[taped]], sigma[places[taped]] = (
            log.anchors[taped],
            log.network.anchor_sigma[taped, None],
        )
        firsts = unknowns.knots[unknowns.first[:-1][log.moves]]
        sigma[firsts[:, :, 1]], sigma[firsts[:, HEADING, 0]] = FASTEST, ANY_HEADING
        border = layout.entries[layout.banded :]
        mean[border] -= self.shrinking * sigma[border] ** 2
        entries = np.append(firsts[layout.columns[firsts] < layout.banded], border)[:, None]
        terms = [
            Term(GaussianPrior.round(mean[entries], sigma[entries[:, 0]]), [Variables.at(entries)])
        ]
        if log.bounds is not None:
            inside = np.vstack([unknowns.knots[:, : log.dim, 0], places[log.sought]])
            terms.append(
                Term(InsideArea(log.bounds[0], log.bounds[1], GIVE), [Variables.at(inside)])
            )
        if len(free := gauge(log, self.state[places])):
            entries = places[log.sought].reshape(1, -1)
            held = GaussianPrior(self.state[entries], free[None] / (1e-4 * self.reach))
            terms.append(Term(held, [Variables.at(entries)]))
        return terms


def with_paths(fit: PoseFit, paths: Floats) -> PoseFit:
    """With these poses at the knots. Anchors without a heading are turned to see them."""
    layout, unknowns, state = fit.layout, fit.layout.unknowns, fit.state.copy()
    state[unknowns.knots[:, :, 0]] = paths
    for node, times in unknowns.times.items():
        own = slice(*unknowns.first[node : node + 2])
        state[unknowns.knots[own, :, 1]] = np.gradient(paths[own].reshape(-1, POSE), times, axis=0)
    moved = fit.but(state=state)
    for points, variables in zip(fit.points, layout.variables, strict=True):
        for bias in variables[points.kind.ends :]:
            if (is_unknown := layout.sigmas[bias.entries[:, 0, 0]] == ANY_HEADING).any():
                sums = np.zeros(layout.size, complex)
                gaps = moved.residuals(points.only(is_unknown))
                np.add.at(sums, bias.entries[is_unknown, 0, 0], np.exp(-1j * gaps))
                state = state + np.angle(sums)
    return fit.but(state=state)
