"""The paths, the still points and the radios' errors, fitted together while the model is learnt."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from boxloc.smoothing.frames import free_motions
from boxloc.smoothing.least_squares import Optimum, Term
from boxloc.smoothing.problem import LogProblem
from boxloc_core.arrays import Floats
from boxloc_core.model.kinds.range import link_geometry
from boxloc_core.model.measurements import Measurements
from boxloc_core.model.noise import Noise, lopsided_cauchy
from boxloc_core.model.priors import AREA_GIVE, GaussianPrior, InsideArea
from boxloc_core.model.radio_errors import WILDEST_SCALE
from boxloc_core.model.variables import Variables

RANGES, MOTION = 0, 1
"""Their places among the terms."""
ANYWHERE = 100.0
"""In typical links: a prior so wide that it only keeps the matrix regular."""
FASTEST = 100.0
"""Metres a second: the same for velocities."""
SENSELESS = 0.25
"""In typical links: a sigma that even Wi-Fi in an office stays well below."""
READINGS_AT_ONCE = 200_000

Progress = Callable[[str, float], None]
"""It is told what is being done, and what share of all the work is behind."""


def within(progress: Progress, start: float, end: float) -> Progress:
    """For a part of the work."""
    return lambda doing, share: progress(doing, start + (end - start) * share)


@dataclass(frozen=True, eq=False)
class Parameters:
    """Those of the model, which are learnt from the log."""

    noise: Noise
    """Of a normal point."""
    roughness: Floats
    """Each normal point's sigma, as a multiple of the noise's."""
    agility: Floats
    """Shape (intervals, dim)."""
    radio_sigmas: dict[str, float]
    """The prior of the offset, the scale and the delays."""
    lasting: float
    """The variance of the part of a link's error that stays for seconds, as a share of that."""
    overcount: float
    """How many normal points tell as much of a lasting unknown as one independent point would."""
    scatter: float = 0.0
    """The sigma of a single reading."""
    shrinking: Floats | float = 0.0
    """How the motion model pulls at each lasting unknown, which is taken back. A smaller map has
    calmer motion, so the fit would shrink it and call the ranges long."""
    is_rough: bool = True
    """While the paths may be far off, the loss is one that pulls from anywhere."""


@dataclass(frozen=True, eq=False)
class PathFit:
    problem: LogProblem
    points: Measurements
    parameters: Parameters
    state: Floats

    @cached_property
    def optimum(self) -> Optimum:
        problem = self.problem
        motion = problem.unknowns.motion_term(self.parameters.agility)
        terms = [self._ranges(), motion, *self._priors()]
        return Optimum(terms, self.state, problem.columns[:-1], problem.size, problem.banded)

    def descended(self, steps: int) -> "PathFit":
        problem, sigma = self.problem, self.parameters.noise.sigma
        stiffness = np.full(problem.size + 1, sigma**-2)
        stiffness[problem.columns[problem.unknowns.scale]] *= problem.reach**2
        return replace(self, state=self.optimum.descend(steps, stiffness[:-1]).state)

    def with_parameters(self, **changes: Any) -> "PathFit":
        return replace(self, parameters=replace(self.parameters, **changes))

    def with_points_formed(self) -> "PathFit":
        problem, residuals = self.problem, self.reading_residuals
        scaled = residuals / problem.roughness
        spread = max(1.48 * float(np.median(np.abs(scaled))), problem.least_sigma)
        weights = lopsided_cauchy(scaled / (1.5 * spread))[1] / problem.roughness**2
        points = problem.points.formed(residuals, weights, problem.reach)
        return replace(self.with_parameters(scatter=spread), points=points)

    @cached_property
    def reading_residuals(self) -> Floats:
        """Of each reading, as if its link were of typical length."""
        problem, parts = self.problem, []
        for first in range(0, len(problem.rows), READINGS_AT_ONCE):
            some = problem.readings.only(slice(first, first + READINGS_AT_ONCE))
            variables = problem.unknowns.of_ranges(some, problem.uncalibrated)
            parts.append(problem.factor(some)([one.read(self.state) for one in variables]).values)
        return np.concatenate(parts).ravel()

    @property
    def errors(self) -> Floats:
        """Of each normal point, as if all were as exact."""
        return self.optimum.parts[RANGES].residuals / self.parameters.roughness

    @property
    def whole_sigma(self) -> float:
        """With the lasting errors that the paths have absorbed."""
        return math.sqrt(max(self.parameters.lasting, 1.0)) * self.parameters.noise.sigma

    @property
    def is_senseless(self) -> bool:
        """Whether the input must be wrong."""
        return bool(self.problem.gross_error) or self.is_scattered or self.is_out_of_scale

    @property
    def is_out_of_scale(self) -> bool:
        scale = float(self.state[self.problem.unknowns.scale])
        return self.problem.network.kind.is_sharp and abs(scale) > WILDEST_SCALE

    @property
    def is_scattered(self) -> bool:
        problem = self.problem
        bar = max(SENSELESS * problem.reach, 2 * problem.least_sigma)
        return problem.network.kind.is_sharp and self.parameters.noise.sigma > bar

    @cached_property
    def firmness(self) -> Floats:
        """By still node: how many links' worth it has in its weakest direction."""
        problem, dim = self.problem, self.problem.dim
        a, b = (one.read(self.state) for one in problem.point_variables[:2])
        direction, link = (
            link_geometry(a - b, np.zeros(len(a)), problem.reach)[1],
            problem.points.link,
        )
        spokes = direction[:, :, None] * direction[:, None] / np.bincount(link)[link, None, None]
        sums = np.zeros((len(problem.moves), dim, dim))
        for end in problem.points.ends[link].T:
            np.add.at(sums, end, spokes)
        return np.asarray(np.maximum(np.linalg.eigvalsh(sums)[:, 0], 1e-6))

    @cached_property
    def slack(self) -> float:
        sigmas = self.parameters.noise.sigma * self.parameters.roughness
        return self.optimum.parts[RANGES].slack(sigmas)

    def _ranges(self) -> Term:
        noise, roughness = self.parameters.noise, self.parameters.roughness
        # Between still nodes all of the error lasts, so a link is one look however long it is read.
        link = self.problem.points.link
        worth = np.where(
            self.problem.is_moving, 1.0, self.parameters.overcount / np.bincount(link)[link]
        )

        # The loss must not hold `self`: a cycle would keep every earlier fit in memory.
        is_rough = self.parameters.is_rough

        def loss(residuals: Floats) -> tuple[Floats, Floats, Floats]:
            if is_rough:
                costs, weights = lopsided_cauchy(residuals / (roughness * noise.sigma))
                return worth * costs, worth * weights / (roughness * noise.sigma) ** 2, residuals
            costs, weights, fitted = noise.weigh(residuals / roughness)
            return worth * costs, worth * weights / roughness**2, fitted * roughness

        return Term(self.problem.factor(self.points), self.problem.point_variables, loss)

    def _priors(self) -> list[Term]:
        """Those on lasting unknowns count `overcount` times, as the ranges do."""
        problem, unknowns, parameters = self.problem, self.problem.unknowns, self.parameters
        mean, sigma = np.zeros(unknowns.size), np.full(unknowns.size, ANYWHERE * problem.reach)
        anchors = problem.network.is_anchor
        mean[unknowns.points[anchors]] = problem.anchors[anchors]
        sigma[unknowns.points[anchors]] = problem.network.anchor_sigma[anchors, None]
        for name, entries in problem.radio_entries.items():
            sigma[entries] = parameters.radio_sigmas[name]
        sigma /= parameters.overcount**0.5
        border = np.flatnonzero(
            (problem.columns >= problem.banded) & (problem.columns < problem.size)
        )
        mean[border] -= parameters.shrinking * sigma[border] ** 2
        firsts = unknowns.knots[unknowns.first[:-1][problem.moves]]
        sigma[firsts] = ANYWHERE * problem.reach, FASTEST
        entries = np.append(firsts, np.arange(unknowns.knots.size, unknowns.size))
        entries = entries[problem.columns[entries] < problem.size]
        prior = GaussianPrior.round(mean[entries, None], sigma[entries])
        terms = [Term(prior, [Variables.at(entries[:, None])])]
        if problem.bounds is not None:
            places = np.vstack([unknowns.knots[:, :, 0], unknowns.points[problem.sought]])
            inside = InsideArea(
                problem.bounds[0], problem.bounds[1], AREA_GIVE * parameters.noise.sigma
            )
            terms.append(Term(inside, [Variables.at(places)]))
        if problem.sought.any():
            places = unknowns.points[problem.sought]
            taped = problem.anchors[anchors & problem.heard]
            if len(free := free_motions(self.state[places], taped)):
                # The frame is held by the firm nodes, or a loose one would take all the turning.
                free = free * np.repeat(self.firmness[problem.sought], problem.dim)
                free /= np.linalg.norm(free, axis=1, keepdims=True) * problem.least_sigma
                entries, root = places.reshape(1, -1), free[None]
                terms.append(
                    Term(GaussianPrior(self.state[entries], root), [Variables.at(entries)])
                )
        return terms
