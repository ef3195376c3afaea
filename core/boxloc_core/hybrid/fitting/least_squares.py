"""Robust least squares for a whole region, and the Gaussian that it leaves round its solution."""

import math
from functools import cached_property

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.fitting.banded import Banded
from boxloc_core.hybrid.fitting.model import Solution
from boxloc_core.hybrid.fitting.problem import Work

ANYWHERE = 100.0
"""In typical links: a prior so wide that it only keeps the matrix regular where a part is loose."""
ROUNDING = 1e-11
"""The same, as a share of a node's information, where that would drown the prior."""
SETTLED = 0.02
"""A step that gains less than this moves no node by a fifth of its standard deviation."""
MOST_STEPS = 60
"""A fit that is near its optimum takes about five."""
MOST_ENTRIES = 50_000
"""Larger arrays are worked on in parts, which bounds the memory."""


class Linearised:
    """The normal equations at a solution. The few shared effects are eliminated last."""

    def __init__(self, at: Solution, damping: float = 0.0, weights: Floats | None = None) -> None:
        """`damping` resists the turning of links, which is what their tangents get wrong."""
        model, problem, dim = at.model, at.problem, at.problem.dim
        self.at, self.weights = at, at.weights if weights is None else weights
        along = at.direction * (at.slope / model.roughness)[:, None]
        self.by_a, self.by_b = along, -along
        """How each link's fitted range follows the unknowns of its two ends."""
        prior = at.firmness + (ANYWHERE * problem.reach) ** -2
        if model.delay_sigma is not None:
            lever = problem.delay_lever / model.roughness
            self.by_a, self.by_b = np.column_stack([along, lever]), np.column_stack([-along, lever])
            prior = np.column_stack([prior, model.delay_sigma**-2])

        block = (self.by_a * self.weights[:, None])[:, :, None] * self.by_a[:, None]
        turning = (damping * self.weights * (at.slope / model.roughness) ** 2)[:, None]
        block.reshape(len(block), -1)[:, : dim * (model.width + 1) : model.width + 1] += turning
        sign = np.where(np.arange(model.width) < dim, -1.0, 1.0)
        across = block * sign
        own = self._by_node(block, across * sign[:, None])
        diagonal = own.reshape(len(own), -1)[:, :: model.width + 1]
        diagonal += prior + ROUNDING * diagonal.sum(axis=1, keepdims=True)
        self._banded = Banded(problem.layout(model.width), own, across)

        self._design = design = at.design / model.roughness[:, None]
        self._follows = np.zeros((len(problem), model.width, 0))
        """How the nodes' unknowns follow each effect, and what that leaves of it in the links."""
        self._left = design
        if design.size:
            self._follows = self._banded.solve(self._forces(design))
            self._left = design - self.predict(self._follows)
        information = np.eye(design.shape[1]) + design.T @ (self._left * self.weights[:, None])
        self.effect_covariance = np.linalg.inv(information) if design.size else information

    @property
    def effort(self) -> float:
        layout = self.at.problem.layout(self.at.model.width)
        return layout.effort + self._design.size / 15

    @property
    def pull(self) -> Floats:
        """Of its links on each node."""
        return self._forces(self.at.residuals[:, None])[:, :, 0]

    def step(self) -> tuple[Floats, Floats, float]:
        """The Gauss-Newton step for the nodes and for the effects, and the gain that it expects."""
        at, model = self.at, self.at.model
        forces = self.pull[:, :, None]
        forces[:, : at.problem.dim, 0] += at.force
        if model.delay_sigma is not None:
            forces[:, -1, 0] -= at.delays / model.delay_sigma**2
        alone = self._banded.solve(forces)
        unexplained = (
            at.residuals - self.predict(alone)[:, 0] if self._design.size else at.residuals
        )
        pull = self._design.T @ (self.weights * unexplained) - at.effects
        effects = self.effect_covariance @ pull
        gain = (np.vdot(alone, forces) + effects @ pull) / 2
        return alone[:, :, 0] - self._follows @ effects, effects, float(gain)

    def respond(self, added: Floats) -> tuple[Floats, Floats]:
        """To each column of errors: how the nodes would move, and what would be left of it."""
        alone = self._banded.solve(self._forces(added))
        left = added - self.predict(alone)
        effects = self.effect_covariance @ (self._design.T @ (left * self.weights[:, None]))
        return alone - self._follows @ effects, left - self._left @ effects

    def predict(self, moves: Floats) -> Floats:
        """What each of k moves of the nodes, shape (nodes, width, k), adds to each link."""
        problem = self.at.problem
        if len(problem.a) * moves.shape[2] > MOST_ENTRIES and moves.shape[2] > 1:
            return np.hstack(list(map(self.predict, np.array_split(moves, 2, axis=2))))
        by_a = np.einsum("lw,lwk->lk", self.by_a, moves.take(problem.a, axis=0))
        return np.asarray(by_a + np.einsum("lw,lwk->lk", self.by_b, moves.take(problem.b, axis=0)))

    def stretch(self, moves: Floats) -> Floats:
        """What those moves add to each link besides, by turning it."""
        at, problem = self.at, self.at.problem
        gap = (moves[problem.a] - moves[problem.b])[:, : problem.dim]
        across = np.square(gap).sum(axis=1) - np.einsum("ld,ldk->lk", at.direction, gap) ** 2
        length = at.length[:, None]
        longer = np.sqrt(length**2 + np.clip(across, 0.0, length**2)) - length
        return np.asarray(longer * (at.slope / at.model.roughness)[:, None])

    @cached_property
    def covariance(self) -> Floats:
        """Shape (nodes, width, width)."""
        shared = self._follows @ self.effect_covariance @ self._follows.transpose(0, 2, 1)
        return np.asarray(self._inverse[0] + shared)

    @cached_property
    def leverage(self) -> Floats:
        """The share of each link's error that the fit absorbs."""
        problem, (own, across) = self.at.problem, self._inverse
        variance = ((self._left @ self.effect_covariance) * self._left).sum(axis=1)
        for left, block, right in (
            (self.by_a, own[problem.a], self.by_a),
            (self.by_b, own[problem.b], self.by_b),
            (2 * self.by_a, across, self.by_b),
        ):
            variance += np.einsum("li,lij,lj->l", left, block, right)
        return np.asarray(np.clip(variance * self.weights, 0.0, 1 - 1e-6))

    @cached_property
    def marginal_cost(self) -> float:
        """The cost with all unknowns integrated out (Laplace), by which models are compared."""
        model = self.at.model
        volume = self._banded.log_determinant() - np.linalg.slogdet(self.effect_covariance)[1]
        volume -= self.at.problem.dim * np.log(model.survey_precision[model.held]).sum()
        # A misplaced anchor's `survey_cost` has this already, for comparing plain costs.
        free = (model.problem.is_anchor & ~model.held).sum()
        volume += 2 * model.problem.dim * free * math.log(4 * model.noise.sigma)
        if model.delay_sigma is not None:
            volume += 2 * np.log(model.delay_sigma).sum()
        return float(self.at.cost + volume / 2)

    @cached_property
    def _inverse(self) -> tuple[Floats, Floats]:
        return self._banded.inverse()

    def _forces(self, errors: Floats) -> Floats:
        if errors.size > MOST_ENTRIES and errors.shape[1] > 1:
            return np.concatenate(
                list(map(self._forces, np.array_split(errors, 2, axis=1))), axis=2
            )
        pull = (errors * self.weights[:, None])[:, None]
        return self._by_node(self.by_a[:, :, None] * pull, self.by_b[:, :, None] * pull)

    def _by_node(self, at_a: Floats, at_b: Floats) -> Floats:
        """Sum arrays, given for each link's two ends, by node."""
        problem, size = self.at.problem, math.prod(at_a.shape[1:])
        places = np.concatenate([problem.a, problem.b])[:, None] * size + np.arange(size)
        values = np.concatenate([at_a, at_b]).ravel()
        sums = np.bincount(places.ravel(), values, len(problem) * size)
        return np.asarray(sums.reshape(len(problem), *at_a.shape[1:]), dtype=np.float64)


def descend(
    start: Solution, steps: int = MOST_STEPS, useless_above: float = math.inf
) -> Work[Solution]:
    """Levenberg-Marquardt. It gives up once the cost cannot be expected to get below the bar."""
    best, damping = start, 1e-3
    for count in range(steps):
        system = Linearised(best, damping)
        yield system.effort
        move, effects, expected = system.step()
        trial = _moved(best, move, effects)
        if best.cost - trial.cost < 0.7 * expected > SETTLED:
            # A straight step stretches whatever it turns, so take that back (Transtrum 2012).
            back = system.respond(system.stretch(move[:, :, None]))[0][:, :, 0]
            trial = min(trial, _moved(best, move - back, effects), key=lambda one: one.cost)
            yield system.effort / 2
        gain = best.cost - trial.cost
        if gain > 0:
            best = trial
        stiff = damping > 1e-4 and gain > expected * 0.9
        if max(gain, expected) < SETTLED and not (stiff and expected > SETTLED / 100):
            best.converged = True
            break
        if count >= 2 and gain > 0 and best.cost - 10 * max(gain, expected) > useless_above:
            break
        damping *= 0.1 if gain > 0.7 * expected else 1.0 if gain > 0.2 * expected else 8.0
        damping = max(damping, 1e-8 if gain > 0 else 1e-4)
    return best


def _moved(solution: Solution, move: Floats, effects: Floats) -> Solution:
    dim = solution.problem.dim
    delays = solution.delays + move[:, dim:].sum(axis=1)
    positions = solution.positions + move[:, :dim]
    return Solution(solution.model, positions, delays, solution.effects + effects)
