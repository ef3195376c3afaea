"""The covariance of a fit, under errors that last.

It has three parts: the noise from reading to reading, what is not known of the lasting unknowns,
and the error that stays with each link, which moves a path and leaves little residual.
"""

import numpy as np

from boxloc.smoothing.fit import RANGES, PathFit
from boxloc.smoothing.least_squares import Optimum
from boxloc_core.arrays import Floats
from boxloc_core.model.radio_errors import ANTENNA_SHARE
from boxloc_core.model.variables import Variables

MOST_RESPONSES = 32
"""More links share them, with random signs."""
POINTS_AT_ONCE = 20_000


def link_responses(fit: PathFit) -> Floats:
    """How the paths would follow columns of errors, each of one sigma throughout a link."""
    problem, link = fit.problem, fit.problem.points.link
    rng, links = np.random.default_rng(0), len(problem.points.ends)
    column, sign = rng.permutation(links) % MOST_RESPONSES, rng.choice([-1.0, 1.0], links)
    errors = np.zeros((len(link), min(links, MOST_RESPONSES)))
    errors[np.arange(len(link)), column[link]] = sign[link]
    optimum = fit.optimum
    forces = optimum.jacobians[RANGES].T @ (
        errors * np.sqrt(optimum.parts[RANGES].weights)[:, None]
    )
    return optimum.equations.solve_band(forces[: problem.banded])


def covariances_of(fit: PathFit) -> "Covariances":
    parameters = fit.parameters
    antenna = ANTENNA_SHARE * parameters.lasting * parameters.noise.sigma**2
    links = link_responses(fit) * parameters.lasting**0.5
    return Covariances(fit.optimum, fit.slack, parameters.overcount, antenna, links)


class Covariances:
    def __init__(
        self, optimum: Optimum, slack: float, overcount: float, antenna: float, links: Floats
    ) -> None:
        self._equations, self._columns = optimum.equations, optimum.columns
        self._slack, self._antenna = slack, antenna
        variances, axes = np.linalg.eigh(self._equations.border_covariance * overcount)
        border = axes * np.sqrt(np.maximum(variances, 0.0))
        self._roots = np.zeros((optimum.size + 1, len(border) + links.shape[1]))
        """By unknown: columns whose outer products add up to the second and third part."""
        self._roots[: optimum.banded] = np.hstack([-self._equations.follows @ border, links])
        self._roots[optimum.banded : -1, : len(border)] = border

    def sigma_of(self, entry: int) -> float:
        """Of a lasting unknown."""
        return float(np.linalg.norm(self._roots[self._columns[entry]]))

    def of(self, variables: Variables) -> Floats:
        """Shape (count, size, size)."""
        if len(variables) > POINTS_AT_ONCE:
            half = len(variables) // 2
            return np.concatenate([self.of(variables[:half]), self.of(variables[half:])])
        columns, weights = self._columns[variables.entries], variables.weights
        pairs = self._equations.band_covariance(columns[..., None, None], columns[:, None, None])
        noise = np.einsum("nsq,nq->ns", pairs.reshape(len(weights), -1, weights.shape[1]), weights)
        noise = np.einsum("nspt,np->nst", noise.reshape(pairs.shape[:-1]), weights)
        roots = np.einsum("nstk,nt->nsk", self._roots[columns], weights)
        return np.asarray(
            noise * self._slack
            + self._antenna * np.eye(noise.shape[1])
            + roots @ roots.swapaxes(1, 2)
        )
