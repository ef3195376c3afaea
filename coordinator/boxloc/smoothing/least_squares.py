"""Robust least squares over any factors, by Levenberg-Marquardt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from boxloc.smoothing.normal_equations import NormalEquations
from boxloc_core.arrays import Floats, Ints
from boxloc_core.model.factor import Factor
from boxloc_core.model.variables import Variables

Loss = Callable[[Floats], tuple[Floats, Floats, Floats]]
"""From residuals to their costs, their weights, and the part of each that is to be fitted."""

SETTLED = 1e-4
"""A step that gains less than this for each unknown has moved them by a hundredth of a sigma."""


def squared(residuals: Floats) -> tuple[Floats, Floats, Floats]:
    return residuals * residuals / 2, np.ones_like(residuals), residuals


@dataclass(frozen=True, eq=False)
class Term:
    factor: Factor
    variables: Sequence[Variables]
    loss: Loss = squared


class Evaluated:
    """A term at a state. The arrays have an entry for each residual."""

    def __init__(self, term: Term, state: Floats) -> None:
        self.term = term
        self._residuals = term.factor([one.read(state) for one in term.variables])
        self.residuals = self._residuals.values.ravel()
        self.costs, self.weights, self.fitted = term.loss(self.residuals)

    def slack(self, sigmas: Floats) -> float:
        """How much less firmly the residuals hold than their weights say, since each may be taken
        for an outlier: their weights over the loss's curvature (Huber 1981)."""
        step = sigmas / 2
        (_, up, high), (_, down, low) = (
            self.term.loss(self.residuals + one) for one in (step, -step)
        )
        curvature = float(np.sum((up * high - down * low) * step)) / 2
        return 1 / min(max(curvature / float(self.weights @ step**2), 0.25), 1.0)

    def slopes(self, columns: Ints) -> tuple[Ints, Floats]:
        """Shape (residuals, width): the columns on which each depends, and by how much."""
        count, size = self._residuals.values.shape
        places = [columns[one.entries].reshape(count, one.width) for one in self.term.variables]
        values = [
            (jacobian[..., None] * one.weights[:, None, None]).reshape(count * size, one.width)
            for one, jacobian in zip(self.term.variables, self._residuals.jacobians, strict=True)
        ]
        return np.repeat(np.hstack(places), size, axis=0), np.hstack(values)


class Optimum:
    """All terms at one state, and the Gaussian round it.

    `columns` has each entry's place among the unknowns, or their number, `size`, if it is held.
    """

    def __init__(
        self, terms: Sequence[Term], state: Floats, columns: Ints, size: int, banded: int
    ) -> None:
        self.terms, self.state, self.columns, self.banded = terms, state, columns, banded
        self.parts = [Evaluated(term, state) for term in terms]
        self.cost = float(sum(part.costs.sum() for part in self.parts))
        self.size = size

    def at(self, state: Floats) -> "Optimum":
        return Optimum(self.terms, state, self.columns, self.size, self.banded)

    @cached_property
    def jacobians(self) -> list[sparse.csr_array]:
        """For each term, by residual and unknown."""
        matrices = []
        for part in self.parts:
            places, values = part.slopes(self.columns)
            used = (places < self.size) & (values != 0)
            starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
            shape = len(values), self.size
            matrices.append(sparse.csr_array((values[used], places[used], starts), shape))
        return matrices

    @cached_property
    def equations(self) -> NormalEquations:
        return NormalEquations(self._system[0], self.banded)

    @cached_property
    def _system(self) -> tuple[sparse.csr_array, Floats]:
        jacobian = sparse.vstack(self.jacobians, format="csr")
        weights = np.concatenate([part.weights for part in self.parts])
        pull = weights * np.concatenate([part.fitted for part in self.parts])
        weighted = jacobian.T.tocsr()
        weighted.data *= weights[weighted.indices]
        return weighted @ jacobian, jacobian.T @ pull

    def leverage(self, term: int) -> Floats:
        """The share of each of a term's residuals that the fit absorbs."""
        part, equations = self.parts[term], self.equations
        places, values = part.slopes(self.columns)
        in_band = (places < self.banded).any(axis=0)
        places, values, variance = places[:, in_band], values[:, in_band], np.zeros(len(values))
        for k in range(places.shape[1]):  # One half of a symmetric sum, a row at a time.
            shared = equations.band_covariance(places[:, k : k + 1], places[:, k:]) * values[:, k:]
            variance += values[:, k] * (2 * shared.sum(axis=1) - shared[:, 0])
        jacobian = self.jacobians[term]
        left = jacobian @ np.vstack([-equations.follows, np.eye(self.size - self.banded)])
        variance += ((left @ equations.border_covariance) * left).sum(axis=1)
        return np.asarray(np.clip(variance * part.weights, 0.0, 1 - 1e-6))

    def pull_on_border(self, term: int) -> Floats:
        """Of a term that joins only unknowns of the band, through how those follow the border."""
        part = self.parts[term]
        pull = self.jacobians[term].T @ (part.weights * part.fitted)
        return np.asarray(-self.equations.follows.T @ pull[: self.banded])

    def descend(self, steps: int, stiffness: Floats) -> "Optimum":
        """`stiffness` is each unknown's at a damping of 1."""
        best, damping = self, 1e-4
        for _ in range(steps):
            information, forces = best._system
            damped = information + sparse.diags_array(damping * stiffness)
            step = NormalEquations(damped.tocsr(), self.banded).solve(forces)
            trial = best.at(best.state + np.append(step, 0.0)[self.columns])
            gain, expected = best.cost - trial.cost, float(step @ forces) / 2
            if gain > 0:
                best = trial
            if max(gain, expected) < SETTLED * self.size:
                break
            damping *= 0.2 if gain > 0.5 * expected else 2.0 if gain > 0 else 30.0
        return best
