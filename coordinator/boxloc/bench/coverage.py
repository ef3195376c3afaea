"""Whether the stated uncertainty is honest."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from boxloc.storage import Result
from boxloc_core.arrays import Bools, Floats
from boxloc_core.belief import Status

WRONG_DEVIATIONS = 6.0
WRONG_RANGE_SIGMAS = 5.0


def ellipse_hits(result: Result) -> Bools:
    """For each located sensor with a truth, whether its 95 % ellipse holds it."""
    _, deviations = _located_errors(result)
    return np.asarray(deviations**2 <= chdtri(result.network.dim, 0.05))


def confidently_wrong(result: Result, sigma: float) -> Bools:
    """For each located sensor with a truth, whether that is far off by two measures.

    They are the sensor's own covariance, and `sigma`, the noise of a range.
    """
    metres, deviations = _located_errors(result)
    return (deviations > WRONG_DEVIATIONS) & (metres > WRONG_RANGE_SIGMAS * sigma)


def _located_errors(result: Result) -> tuple[Floats, Floats]:
    """The distances from the truth: in metres, and Mahalanobis's."""
    errors = result.estimates - np.asarray(result.network.truth)
    squared = [
        (error @ error, error @ np.linalg.solve(belief.covariance, error))
        for belief, error in zip(result.beliefs, errors, strict=True)
        if belief.status is Status.LOCATED and not np.isnan(error).any()
    ]
    metres, deviations = np.sqrt(np.reshape(squared, (-1, 2))).T
    return metres, deviations


def share(outcomes: Sequence[Bools]) -> str:
    """The percentage that are true, over all runs together."""
    pooled = np.concatenate(outcomes)
    return f"{100 * pooled.mean():.1f} %" if len(pooled) else "-"


def count_and_share(outcomes: Sequence[Bools]) -> str:
    """For rare outcomes, which a percentage alone would round away."""
    pooled = np.concatenate(outcomes)
    return f"{pooled.sum()} ({100 * pooled.mean():.2f} %)" if len(pooled) else "-"
