"""How far each node may be from its place in the best solution, other solutions aside."""

import numpy as np

from boxloc_core.arrays import Floats
from boxloc_core.hybrid.fitting import delays, effects
from boxloc_core.hybrid.fitting.least_squares import Linearised
from boxloc_core.hybrid.fitting.model import Model
from boxloc_core.hybrid.fitting.problem import Work
from boxloc_core.hybrid.fitting.residuals import honest_weights

SAMPLES = 24
"""They give a variance to within a third, which will do for a correction."""
ANTENNA_SHARE = 0.1
"""An uncalibrated radio's delay varies with the direction by about this share. That looks exactly
like a shift of the radio, so no residual shows it."""
OBSTRUCTED = 2.0
"""The factor on the covariance among obstacles. One obstacle lengthens many links alike, and what
the model misses of that is about as large as the noise."""
SLIGHTLY_LONG = 0.1, 0.25
"""Shares of such links, as the last fit takes them: on a site with no obstacles, and with many."""


def covariances(fitted: Linearised, rng: np.random.Generator) -> Work[tuple[Floats, Floats]]:
    """The whole covariance, and the part of it that is for faults which are not ruled out."""
    at, dim = fitted.at, fitted.at.problem.dim
    system = Linearised(at, weights=honest_weights(fitted))
    covariance = system.covariance[:, :dim, :dim] + _curvature(system, rng)
    faults = np.zeros_like(covariance)
    for name in effects.missing(at.model):
        hint = effects.hint(fitted, name)
        yield hint.effort
        faults += hint.spread * np.exp(-np.logaddexp(0.0, -hint.log_odds))
    if "delays" not in at.model.faults:
        problem, each = at.problem, rng.standard_normal((len(at.problem), SAMPLES))
        lever = problem.delay_lever / at.model.roughness
        added = (each[problem.a] + each[problem.b]) * lever[:, None]
        faults += _scatter(fitted, added) * delays.unseen_variance(fitted)
    covariance += faults + (ANTENNA_SHARE * effects.uniform(at, "offset")) ** 2 * np.eye(dim)
    covariance *= at.problem.overlap[:, None, None] * _obstruction_factor(at.model)
    return np.asarray((covariance + covariance.swapaxes(1, 2)) / 2), faults


def _obstruction_factor(model: Model) -> float:
    """Obstacles show as walls, or as slightly long links."""
    evident = 1.0 if model.has_walls else np.interp(model.noise.shares[1], SLIGHTLY_LONG, [0, 1])
    return float(1 + (OBSTRUCTED - 1) * evident)


def _curvature(system: Linearised, rng: np.random.Generator) -> Floats:
    """A node that errs along its rings' tangents leaves the rings, and must err across them too."""
    noise = rng.standard_normal((len(system.weights), SAMPLES)) / np.sqrt(system.weights)[:, None]
    return _scatter(system, system.stretch(system.respond(noise)[0]))


def _scatter(system: Linearised, errors: Floats) -> Floats:
    """The second moment of each node's response to the columns of errors."""
    shifts = system.respond(errors)[0][:, : system.at.problem.dim]
    return np.asarray(shifts @ shifts.swapaxes(1, 2) / errors.shape[1])
